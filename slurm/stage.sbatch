#!/bin/bash
# One stage, once, so that each can have an allocation of its own size. From the checkout:
#
#   id=$(sbatch --parsable -n 32 slurm/stage.sbatch table jobs/fine.toml out/fine)
#   id=$(sbatch --parsable -n 1 -d afterok:$id slurm/stage.sbatch landau jobs/fine.toml out/fine)
#   sbatch -n 8 -d afterok:$id slurm/stage.sbatch langevin jobs/fine.toml out/fine
#
# After a wall-time stop (exit 75), submit again. `hpcwire submit` does all of this for you.
#SBATCH --job-name=hpcwire
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --kill-on-invalid-dep=yes
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

source slurm/environment.sh
stage=$1 job=${2:-jobs/paper.toml} output=${3:-out}
exec "${launcher[@]:?}" hpcwire run "$job" -o "$output" --until "$stage" "${@:4}"
