#!/usr/bin/env bash
# Usage: sbatch [SBATCH_OPTIONS] scripts/slurm/requeue.sh RUN_DIR PROGRAM MODEL [OPTIONS]
# For example: sbatch scripts/slurm/requeue.sh runs/big build/weft phold --end 1e6 --checkpoint-every 30m
# Runs MODEL over as many time limits as it takes. Ahead of each, Slurm signals the ranks, which checkpoint and
# exit 75; the job then requeues itself and resumes. Leave --signal time enough for one checkpoint.
# Options given to sbatch override these.
#SBATCH --job-name=weft
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=weft-%j.out
set -euo pipefail
: "${3:?name the run directory, the program and the model after the script}"
run_dir=$1 program=$2 model=$3
shift 3

# Since Slurm 22.05, srun does not inherit --cpus-per-task from sbatch.
if [[ -v SLURM_CPUS_PER_TASK ]]; then export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK; fi

# `resume` takes the options of `run` again, and refuses a checkpoint that does not match them.
checkpoints=("$run_dir"/checkpoint-*.weft)
if [[ -e ${checkpoints[0]} ]]; then
    command=(resume "$run_dir")
else
    command=(run "$model" --run-dir "$run_dir")
fi

# Without --kill-on-bad-exit=0, a site's default could kill the other ranks when the first exits 75, and their
# codes would hide it. --wait ends the step soon after any rank has ended, as when one is killed.
code=0
srun --mpi=pmix --cpu-bind=none --kill-on-bad-exit=0 --wait=5 "$program" "${command[@]}" "$@" || code=$?

# A run that `weft ctl stop` or scancel ended is meant to stay stopped.
if ((code == 75)) && ! grep -q '"stop_reason": "request"' "$run_dir/summary.json" &&
    [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) == RUNNING ]]; then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
