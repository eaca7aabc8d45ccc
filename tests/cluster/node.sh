#!/bin/bash
# Process 1 of a node of the test cluster:  node.sh NUMBER CLUSTER_FOLDER
set -euo pipefail
number=$1 folder=$2

hostname "node$number"
mount -t sysfs sysfs /sys
mount -t tmpfs tmpfs /dev/shm
# UCX tells machines apart by this.
cat /proc/sys/kernel/random/uuid > /dev/shm/boot_id
mount --bind /dev/shm/boot_id /proc/sys/kernel/random/boot_id
# As on NFS, each node has a cache of its own for this folder, and flocks of its own.
bindfs "$folder/exported" "$folder/network"

until ip link show eth0 &> /dev/null; do sleep 0.05; done
ip link set lo up
ip addr add "192.0.2.$number/24" dev eth0
ip link set eth0 up
slurmd -D -b
exit
