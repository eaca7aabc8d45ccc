# hpcwire with MPICH and parallel HDF5, none of which has to be compiled. In this checkout:
#
#   make run-conda
#
# or, for an environment of your own:  conda env create --file environment.yml
name: hpcwire
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - mpich
  - mpi4py>=4
  - h5py=*=mpi_mpich_*
  - pip
  - pip:
      - --editable .
