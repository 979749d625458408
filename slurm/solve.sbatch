#!/usr/bin/env bash
# One problem:  sbatch slurm/solve.sbatch graph.txt [biqbin options]
#SBATCH --job-name=biqbin
#SBATCH --ntasks=64
#SBATCH --time=01:00:00
#SBATCH --mem-per-cpu=600M
#SBATCH --output=biqbin-%j.log
set -euo pipefail
# If submitted from within another job, its limit comes along, and srun refuses to have two.
[ -z "${SLURM_MEM_PER_CPU:-}" ] || unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU
file=${1:?usage: sbatch solve.sbatch FILE [options]}
name=$(basename "$file")-$SLURM_JOB_ID

# biqbin stops by itself before the job ends, and leaves a checkpoint to resume from.
${BIQBIN_LAUNCHER:-srun --kill-on-bad-exit=1} python -m biqbin "$@" \
    --checkpoint "$name.checkpoint.h5" --json "$name.json"
