#!/usr/bin/env bash
# A sweep over 1, 2, 4, ... ranks up to the job's size. Submit it from the repository's root:
#   sbatch slurm/scaling.sbatch graph.txt... [--seeds N] [biqbin options]
#SBATCH --job-name=biqbin-scaling
#SBATCH --ntasks=64
#SBATCH --exclusive
#SBATCH --time=04:00:00
#SBATCH --output=biqbin-%j.log
set -euo pipefail
# If submitted from within another job, its limit comes along, and srun refuses to have two.
[ -z "${SLURM_MEM_PER_CPU:-}" ] || unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU
: "${1:?usage: sbatch scaling.sbatch FILE [options]}"
ranks=()
for ((n = 1; n < SLURM_NTASKS; n *= 2)); do
    ranks+=("$n")
done
out=sweep-$SLURM_JOB_ID

python "${BIQBIN_HOME:-$SLURM_SUBMIT_DIR}/scripts/scaling.py" "$@" --out "$out" \
    --launcher "${BIQBIN_LAUNCHER:-srun --kill-on-bad-exit=1} -n {}" --ranks "${ranks[@]}" "$SLURM_NTASKS"
# With several files, each has a folder of its own.
find "$out" -name ranks1-seed0.json -exec dirname {} \; | while read -r folder; do
    python -m biqbin plot "$folder"/*.json --output "$folder/scaling.png" ||
        echo "no plot was drawn; the results are in $folder" >&2
done
