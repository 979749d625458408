#!/usr/bin/env bash
# One task for each line of a list of files:
#   sbatch --array=1-$(grep -c . list.txt) slurm/array.sbatch list.txt [biqbin options]
#SBATCH --job-name=biqbin-array
#SBATCH --ntasks=8
#SBATCH --time=00:30:00
#SBATCH --mem-per-cpu=600M
#SBATCH --output=biqbin-%A_%a.log
set -euo pipefail
# If submitted from within another job, its limit comes along, and srun refuses to have two.
[ -z "${SLURM_MEM_PER_CPU:-}" ] || unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU
list=${1:?usage: sbatch --array=1-N array.sbatch LIST [options]}
shift
task=${SLURM_ARRAY_TASK_ID:?submit this with --array=1-N}
file=$(sed $'1s/^\xef\xbb\xbf//' "$list" | tr -d '\r' | grep . | sed -n "${task}p")
: "${file:?$list has no line $task}"
mkdir -p results

${BIQBIN_LAUNCHER:-srun --kill-on-bad-exit=1} python -m biqbin "$file" "$@" \
    --json "results/$task-$(basename "$file").json"
