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
