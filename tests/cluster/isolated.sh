#!/bin/bash
# Runs a command in a new network namespace, once `unshare --net` has made it. The test cluster
# has no authentication and MPI launchers listen on every address, so only loopback may exist.
set -euo pipefail
if [ "$(ip -o link | grep -vc ': lo:.*\|state DOWN' || true)" != 0 ]; then
  echo "this is not an isolated network namespace; use make test-cluster" >&2
  exit 1
fi
ip link set lo up
ip addr add 127.0.0.2/8 dev lo
export ISOLATED=yes OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_rmaps_base_oversubscribe=1
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
exec "$@"
