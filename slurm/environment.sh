# What the batch scripts need from your site. Edit it once.

# module load openmpi hdf5-parallel

# The environment that holds hpcwire: an active one, or else the checkout's own.
PATH=${VIRTUAL_ENV:-$PWD/.venv}/bin:$PATH

# How srun introduces the ranks to each other: pmix for Open MPI, pmi2 for MPICH and its kin.
mpi=pmi2
if [[ $(python -m mpi4py --mpi-lib-version) == *"Open MPI"* ]]; then mpi=pmix; fi
