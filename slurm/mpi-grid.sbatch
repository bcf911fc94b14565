#!/bin/bash
# A grid on several nodes, under MPI. The arguments are those of `ibm run`:
#   sbatch slurm/mpi-grid.sbatch eikeset2013-grid -o grid.zarr
# Load your site's MPI module and activate the environment that holds `ibm` and mpi4py first.
#SBATCH --job-name=grid
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# pmix suits Open MPI. For MPICH or Intel MPI, export SLURM_MPI_TYPE=pmi2. `srun --mpi=list` shows what there is.
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --wait=15 ibm run "$@" &

# SLURM's warning reaches only this shell. Pass it on, and wait until the work is saved.
work=$!
trap 'warned=1; kill -USR1 "$work"' USR1 TERM
while wait "$work"; status=$?; kill -0 "$work" 2>/dev/null; do :; done

# 75 means stopped and saved; above 128, stopped while starting. A cancelled job is no longer RUNNING.
if ((status == 75 || (warned && status > 128))); then
    job=$SLURM_JOB_ID
    [[ -z $SLURM_ARRAY_JOB_ID ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    [[ $(squeue --noheader --jobs="$job" --format=%T) != RUNNING ]] || scontrol requeue "$job"
fi
exit "$status"
