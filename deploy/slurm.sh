#!/usr/bin/env bash
# For Slurm, with prodform installed where all nodes see it: sbatch deploy/slurm.sh big.toml runs/big
#SBATCH --job-name=prodform
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
head=$(hostname) port=$((20000 + SLURM_JOB_ID % 10000)) cores=$SLURM_CPUS_PER_TASK

# This script runs on the first node. Slurm ends Ray when the script ends.
ray start --head --port="$port" --num-cpus="$cores" --include-dashboard=false
if ((SLURM_JOB_NUM_NODES > 1)); then
    others=$((SLURM_JOB_NUM_NODES - 1))
    srun --nodes="$others" --ntasks="$others" --cpus-per-task="$cores" --exclude="$SLURMD_NODENAME" \
        ray start --address="$head:$port" --num-cpus="$cores" --block &
fi

# The run begins on the cores that are there, and moves as the other nodes join.
prodform run "$1" --out "$2" --resume-or-start \
    --address "$head:$port" --shards $((SLURM_JOB_NUM_NODES * cores))
