#!/usr/bin/env bash
# A job that requeues itself and resumes until the problem is solved:
#   sbatch slurm/requeue.sbatch graph.txt [biqbin options]
#SBATCH --job-name=biqbin-requeue
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --mem-per-cpu=600M
#SBATCH --output=biqbin-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
set -euo pipefail
# If submitted from within another job, its limit comes along, and srun refuses to have two.
[ -z "${SLURM_MEM_PER_CPU:-}" ] || unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU
file=${1:?usage: sbatch requeue.sbatch FILE [options]}
name=$(basename "$file")-$SLURM_JOB_ID  # a requeued job keeps its id
checkpoint=$name.checkpoint.h5
if [ -e "$checkpoint" ]; then
    set -- "$@" --resume "$checkpoint"
fi

# An error ends the job here. If a node fails, SLURM requeues the job by itself.
${BIQBIN_LAUNCHER:-srun --kill-on-bad-exit=1} python -m biqbin "$@" \
    --checkpoint "$checkpoint" --json "$name.json"

if grep -Eq '^ "status": "(time_limit|interrupted)"' "$name.json"; then
    if [ "${SLURM_RESTART_COUNT:-0}" -ge "${BIQBIN_MOST_RESTARTS:-100}" ]; then
        echo "not solved after ${SLURM_RESTART_COUNT:-0} restarts; $checkpoint can be resumed" >&2
        exit 1
    fi
    scontrol requeue "$SLURM_JOB_ID"
fi
