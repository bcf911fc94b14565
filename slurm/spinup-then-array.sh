#!/bin/bash
# Submits three jobs, each waiting for the one before: a long spin-up, an array that starts from it, and a report.
#   cp slurm/*.toml . && slurm/spinup-then-array.sh spinup.toml harvest.toml
# The second study names the populations that the first keeps in spinup.zarr. Run again, the jobs do only what is missing.
set -euo pipefail
[ $# -ge 2 ] || { echo "usage: $0 SPINUP_STUDY STUDY [ELEMENTS]" >&2; exit 2; }
array=$(dirname "$0")/replicates.sbatch

submit() { sbatch --parsable --kill-on-invalid-dep=yes "$@" | cut -d';' -f1; }

# One element with four cores. It requeues itself for as long as the spin-up takes.
spinup=$(submit --job-name=spinup --array=0 --cpus-per-task=4 "$array" "$1" -o spinup.zarr)
harvest=$(submit --job-name=harvest --array="1-${3:-20}" --dependency="afterok:$spinup" "$array" "$2" -o harvest.zarr)
report=$(submit --job-name=report --time=20 --mem=4G --dependency="afterok:$harvest" \
    --wrap='ibm status harvest.zarr && ibm report harvest.zarr -o harvest.html')
echo "Submitted the spin-up ($spinup), the array ($harvest) and the report ($report)."
