#!/bin/bash
# Strong and weak scaling on GPU nodes, one rank per GPU. From the checkout:
#   sbatch benchmarks/scaling.slurm
# Add your site's account, partition and modules.
#SBATCH --job-name=driftpic-scaling
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
set -euo pipefail

# 1024 x 128 x 128 cells and 270 million particles fill about a third of a 40 GB GPU.
options=(--device cuda --ranks "1,2,4,8,16" --long 4 --wide 4 --launcher "srun --distribution=block -n")
python3 benchmarks/strong_scaling.py "${options[@]}" --out "scaling-$SLURM_JOB_ID"
python3 benchmarks/weak_scaling.py "${options[@]}" --out "scaling-$SLURM_JOB_ID"
