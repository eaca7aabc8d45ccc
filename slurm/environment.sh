# What the batch scripts need from your site. Edit it once.

# module load openmpi hdf5-parallel

# The environment that holds hpcwire: an active one, or else the checkout's own.
PATH=${VIRTUAL_ENV:-$PWD/.venv}/bin:$PATH

# What starts the ranks: the same as `hpcwire submit` would use. Or name your own, as in
#   launcher=(srun --mpi=pmix)
mapfile -t launcher < <(python -m hpcwire.cluster.launcher)
