#!/bin/bash
# Runs a command as the controller of the test cluster, in namespaces of its own.
#
# The cluster has no authentication and MPI launchers listen on every address, so the only network
# is a bridge with no route out. When the command ends or its time is up, the kernel ends every
# process and mount that it left.
set -euo pipefail
if (( $$ != 1 )); then
  exec timeout --foreground --kill-after=2 "${LONGEST:-2h}" \
    unshare --net --uts --ipc --mount --pid --fork --kill-child --mount-proc "$0" "$@"
fi

hostname controller
mount -t sysfs sysfs /sys  # which lists the network's devices
mount -t tmpfs tmpfs /dev/shm
ip link set lo up
ip link add bridge type bridge
ip addr add 192.0.2.100/24 dev bridge
ip link set bridge up

printf '%s\n' '127.0.0.1 localhost' '192.0.2.100 controller' 192.0.2.{1\ node1,2\ node2,3\ node3} \
  > /dev/shm/hosts
printf '%s: files\n' passwd group hosts > /dev/shm/nsswitch.conf
for name in hosts nsswitch.conf; do mount --bind /dev/shm/$name /etc/$name; done

export ISOLATED=yes OMPI_MCA_rmaps_base_oversubscribe=1
export OMPI_MCA_mpi_yield_when_idle=1 PYTHONFAULTHANDLER=1
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
"$@"  # not exec: process 1 must reap the orphans
exit
