#!/bin/bash
# One MPI job, on any number of nodes:
#     sbatch jobs/sweep.sbatch configs/paper.yaml
#     sbatch --nodes=4 --ntasks=128 --account=NAME jobs/sweep.sbatch JOB.yaml [options of tflap run]
# If it stops at the time limit, submit it again: it goes on from there.
#SBATCH --job-name=tflap
#SBATCH --ntasks=2
#SBATCH --time=0:30:00
#SBATCH --output=tflap-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
# The run asks squeue for the time limit, and stops in time to merge. Where compute nodes cannot
# reach squeue, add --signal=USR1@120.

set -e
# Load your site's modules here. Without a tflap on PATH, the one that `make run` built is used.
PATH=$PATH:$PWD/.venv/bin
export SLURM_EXPORT_ENV=ALL  # the ranks get this script's environment, whatever --export was

exec srun --mpi="$(tflap doctor --mpi-type)" --kill-on-bad-exit=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    tflap run "${1:?give a job file, as in: sbatch jobs/sweep.sbatch configs/paper.yaml}" "${@:2}"
