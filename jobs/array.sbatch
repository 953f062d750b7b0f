#!/bin/bash
# A job array, whose tasks share the sweep by cost and each merge their share into the one result file:
#     sbatch jobs/array.sbatch configs/paper.yaml
#     sbatch --array=0-15 --account=NAME jobs/array.sbatch JOB.yaml [options of tflap run]
# Give --array as a range. If a task stops at the time limit, submit the array again.
#SBATCH --job-name=tflap
#SBATCH --array=0-3
#SBATCH --ntasks=1
#SBATCH --time=0:30:00
#SBATCH --output=tflap-%A_%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
# The run asks squeue for the time limit, and stops in time to merge. Where compute nodes cannot
# reach squeue, add --signal=USR1@120.

set -e
# Load your site's modules here. Without a tflap on PATH, the one that `make run` built is used.
PATH=$PATH:$PWD/.venv/bin
export SLURM_EXPORT_ENV=ALL  # the ranks get this script's environment, whatever --export was

step=${SLURM_ARRAY_TASK_STEP:-1}
if ((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN != (SLURM_ARRAY_TASK_COUNT - 1) * step)); then
    echo "tflap: a task cannot tell its share from a list; give --array as a range, like 0-$((SLURM_ARRAY_TASK_COUNT - 1))" >&2
    exit 2
fi
share=$(((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) / step))
exec srun --mpi="$(tflap doctor --mpi-type)" --kill-on-bad-exit=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    tflap run "${1:?give a job file, as in: sbatch jobs/array.sbatch configs/paper.yaml}" "${@:2}" \
    --shard "$share/$SLURM_ARRAY_TASK_COUNT"
