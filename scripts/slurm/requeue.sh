#!/usr/bin/env bash
# Usage: sbatch [SBATCH_OPTIONS] scripts/slurm/requeue.sh RUN_DIR PROGRAM MODEL [OPTIONS]
# For example: sbatch scripts/slurm/requeue.sh runs/big build/weft phold --end 1e6 --checkpoint-every 30m
# Runs MODEL over as many time limits as it takes. Ahead of each, Slurm signals the ranks, which checkpoint and
# exit 75; the job then requeues itself and resumes. Leave --signal time enough for one checkpoint.
# In a job array, %a in RUN_DIR and OPTIONS stands for the task's index; without one, a task has RUN_DIR/INDEX.
# Options given to sbatch override these.
#SBATCH --job-name=weft
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=weft-%j.out
# No -u: before Bash 4.4 it takes an empty array for an unset one.
set -eo pipefail
: "${3:?name the run directory, the program and the model after the script}"
run_dir=$1 program=$2 model=$3
shift 3
options=("$@")

# An NFSv4 server drops a dead client's locks when its lease ends, usually after 90 s.
lock_wait_seconds=${WEFT_LOCK_WAIT:-600}
lock_poll_seconds=2
# A busy or restarting controller gets about two minutes, which fits between the signal and the time limit.
squeue_tries=3
requeue_tries=5
retry_seconds=10
warnings=(USR1 USR2 HUP XCPU ALRM)

say() { echo "requeue.sh: $*" >&2; }

has_checkpoint() {
    local checkpoints=("$1"/checkpoint-*.weft)
    [[ -e ${checkpoints[0]} || -e $1/study.journal ]]
}

# Gives this task of an array its own run directory and options.
enter_array_task() {
    local task=$SLURM_ARRAY_TASK_ID words=" ${options[*]}" output=' (--(output|summary|table|trace|profile)[ =][^ ]+)(.*)'
    # One task has the array's own number as its SLURM_JOB_ID, and to Slurm's commands that means all tasks.
    job=${SLURM_ARRAY_JOB_ID}_$task
    if [[ $run_dir == *%a* ]]; then
        run_dir=${run_dir//\%a/$task}
    elif ! has_checkpoint "$run_dir"; then
        run_dir=$run_dir/$task
    fi
    say "task $task of the array runs in $run_dir"
    while ((${SLURM_ARRAY_TASK_COUNT:-1} > 1)) && [[ $words =~ $output ]]; do
        [[ ${BASH_REMATCH[1]} == *%a* ]] || say "warning: ${BASH_REMATCH[1]} has no %a, so the tasks may share a file"
        words=${BASH_REMATCH[3]}
    done
    options=("${options[@]//\%a/$task}")
}

# A file system that cannot lock gives another code.
is_locked() {
    local held=99 code=0
    [[ -w $run_dir/lock ]] || return 1
    flock --nonblock --conflict-exit-code "$held" 9 2>/dev/null 9>>"$run_dir/lock" || code=$?
    ((code == held))
}

run_status() { cat "$run_dir/status.json" 2>/dev/null || true; }

# A live run rewrites its status every second. Its lock is not waited for, and the program refuses it.
wait_out_stale_lock() {
    is_locked || return 0
    local status waited=0
    status=$(run_status)
    say "$run_dir is locked, perhaps by a node that has died; waiting up to $lock_wait_seconds s for the lock"
    while is_locked; do
        if [[ $(run_status) != "$status" ]]; then
            say "the run that holds the lock is alive"
            return 0
        fi
        if [[ $ended ]] || ((waited >= lock_wait_seconds)); then
            say "$run_dir is still locked after $waited s. If its run is dead, delete $run_dir/lock and submit again"
            exit 1
        fi
        sleep "$lock_poll_seconds" || true
        waited=$((waited + lock_poll_seconds))
    done
    say "the lock is free after $waited s"
}

# With `--signal=B:...` or `scancel --batch`, this shell alone gets the warning. srun passes SIGUSR1 on.
# shellcheck disable=SC2317  # a trap calls it
pass_on_warning() {
    warned=yes
    [[ -z $step ]] || kill -USR1 "$step" 2>/dev/null || true
}

# Prints the process id of srun, and later its exit code. srun's own output goes to descriptor 3.
start_step() {
    # `resume` takes the options of `run` again, and refuses a checkpoint that does not match them.
    local command=(run "$model" --run-dir "$run_dir") code=0
    if has_checkpoint "$run_dir"; then command=(resume "$run_dir"); fi
    trap : TERM "${warnings[@]}"
    (
        echo "$BASHPID"
        # Without --kill-on-bad-exit=0, a site's default could kill the other ranks when the first exits 75,
        # and their codes would hide it. --wait ends the step soon after any rank has ended, as when one is killed.
        exec srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpu-bind=none --kill-on-bad-exit=0 --wait=5 \
            "$program" "${command[@]}" "${options[@]}" >&3 3>&-
    ) || code=$?
    echo "$code"
}

# Reads a line into the named variable, however many signals come. At the end of the input it is empty.
read_line() {
    until read -r "$1" || (($? <= 128)); do :; done
}

# Sets `code`. That comes through a pipe, because Bash runs no trap during a foreground command, and its `wait`
# can lose a code to one.
run_step() {
    {
        read_line step
        read_line code
    } < <(start_step)
    step='' code=${code:-1}
} 3>&1

# persist TRIES COMMAND...: true once the command is. It gives up when Slurm ends the job.
persist() {
    local tries=$1 try
    shift
    for ((try = 1; try <= tries; try++)); do
        if [[ $ended ]]; then break; fi
        if "$@"; then return 0; fi
        if [[ $ended ]] || ((try == tries)); then break; fi
        say "trying again in $retry_seconds s"
        sleep "$retry_seconds" || true
    done
    return 1
}

# shellcheck disable=SC2317  # persist calls it
read_state() { state=$(squeue --noheader --jobs="$job" --format=%T) && [[ $state ]]; }

stay_stopped() {
    say "job $job is not requeued, because $1. To continue the run in $run_dir, submit it again"
    exit 75
}

requeue() {
    if [[ $ended ]]; then stay_stopped "Slurm has ended it"; fi
    if persist "$squeue_tries" read_state; then
        [[ $state =~ ^(RUNNING|SIGNALING|RESIZING|SUSPENDED|STOPPED)$ ]] || stay_stopped "its state is $state"
    elif [[ $ended ]]; then
        stay_stopped "Slurm has ended it"
    else
        say "squeue does not tell the state of job $job; no SIGTERM has come, so it counts as running"
    fi
    say "requeueing job $job"
    # The requeue itself ends this job, perhaps before scontrol has returned.
    persist "$requeue_tries" scontrol requeue "$job" || [[ $ended ]] || stay_stopped "scontrol requeue failed"
    exit 0
}

# Slurm sends SIGTERM to the ranks and to this shell when it ends the job. The shell stays for their checkpoint.
job=$SLURM_JOB_ID step='' warned='' ended=''
trap 'ended=yes' TERM
trap pass_on_warning "${warnings[@]}"

# Since Slurm 22.05, srun does not inherit --cpus-per-task from sbatch.
if [[ -v SLURM_CPUS_PER_TASK ]]; then export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK; fi
if [[ -v SLURM_ARRAY_TASK_ID ]]; then enter_array_task; fi

wait_out_stale_lock
if [[ $warned || $ended ]]; then requeue; fi
run_step
if ((code != 75)); then
    ((code == 0)) || say "job $job is not requeued, because the run in $run_dir failed with exit code $code"
    exit "$code"
fi
if grep -qs '"stop_reason": "request"' "$run_dir/summary.json"; then stay_stopped "\`ctl stop\` stopped it"; fi
requeue
