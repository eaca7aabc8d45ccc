#!/bin/bash
# A whole job in one allocation. It submits itself again until the job is done. From the checkout:
#
#   sbatch slurm/run.sbatch jobs/fine.toml out/fine [options of hpcwire run]
#
# `hpcwire submit` also survives a refused submission, a lost node and pre-emption.
# Edit the lines below rather than giving sbatch options, which later rounds would not have.
#SBATCH --job-name=hpcwire
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
max_time=${HPCWIRE_MAX_TIME:-55m}  # a few minutes inside --time

source slurm/environment.sh
job=${1:-jobs/paper.toml} output=${2:-out}

progress() { hpcwire status "$output" 2>&1 | grep -v '^running'; }
before=$(progress)
"${launcher[@]:?}" hpcwire run "$job" -o "$output" --max-time "$max_time" "${@:3}"
status=$?

# 75 means stopped at a checkpoint. Go on only if this round got somewhere.
if (( status == 75 )) && [ "$(progress)" != "$before" ]; then
  exec sbatch slurm/run.sbatch "$@"
fi
exit $status
