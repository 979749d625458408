#!/usr/bin/env bash
# A batch of the files in a list, each on one core. The tasks of an array share them out:
#   sbatch --array=1-10 --ntasks=16 slurm/array.sbatch list.txt [options of biqbin batch]
# Submitting it again solves only what is not done.
#SBATCH --job-name=biqbin-array
#SBATCH --ntasks=1
#SBATCH --time=00:30:00
#SBATCH --mem-per-cpu=600M
#SBATCH --output=biqbin-%A_%a.log
set -euo pipefail
# If submitted from within another job, its limit comes along, and srun refuses to have two.
[ -z "${SLURM_MEM_PER_CPU:-}" ] || unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU
list=${1:?usage: sbatch [--array=1-N] array.sbatch LIST [options]}
shift
part=${SLURM_ARRAY_TASK_ID:-1}
parts=${SLURM_ARRAY_TASK_MAX:-$part}
if [ "${SLURM_ARRAY_TASK_MIN:-1}" = 0 ]; then
    part=$((part + 1)) parts=$((parts + 1))
fi

${BIQBIN_LAUNCHER:-srun --kill-on-bad-exit=1} python -m biqbin batch --list "$list" \
    --part "$part/$parts" --out results --table "results/table-$part.csv" "$@"
