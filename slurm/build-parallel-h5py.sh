#!/bin/bash
# Builds h5py against the site's MPI and parallel HDF5, into the active Python environment.
# Load both modules first. It takes a few minutes.
#
#   slurm/build-parallel-h5py.sh
#
# CC is the MPI compiler (default mpicc). HDF5 is found through HDF5_DIR, or else by pkg-config
# under the name HDF5_PKGCONFIG_NAME.
set -euo pipefail

if python -m pip show --quiet mpich 2>/dev/null; then
  echo "The mpich wheel would shadow the site's MPI. First run: pip uninstall mpich" >&2
  exit 2
fi
export CC=${CC:-mpicc} HDF5_MPI=ON H5PY_SETUP_REQUIRES=0
if ! command -v "${CC%% *}" >/dev/null; then
  echo "$CC is not on the PATH. Load the MPI module, or set CC." >&2
  exit 2
fi
if [ -z "${HDF5_DIR:-}${HDF5_PKGCONFIG_NAME:-}" ]; then
  for name in hdf5-openmpi hdf5-mpich hdf5; do
    if pkg-config --exists $name; then export HDF5_PKGCONFIG_NAME=$name; break; fi
  done
fi

python -m pip install --quiet mpi4py numpy 'setuptools>=77' wheel Cython pkgconfig packaging
python -m pip install --force-reinstall --no-deps --no-build-isolation --no-cache-dir \
  --no-binary=h5py "h5py==${H5PY_VERSION:-3.16.0}"
python -c 'import h5py; assert h5py.get_config().mpi; print("parallel h5py is installed")'
