#!/usr/bin/env bash
# One rank for each GPU, on two nodes with four each: sbatch slurm.sh DATA.npy MODEL.npz
# For CPUs, leave out the GPUs and give each rank a socket's cores.
#SBATCH --job-name=tailcov
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-task=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=0
#SBATCH --time=00:30:00
set -euo pipefail

export OMP_NUM_THREADS=$SLURM_CPUS_PER_TASK
# Some versions of srun do not take this from sbatch.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" tailcov-mpi fit "$1" -o "$2"
