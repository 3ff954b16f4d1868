"""scripts/slurm/requeue.sh when things go wrong, with stand-ins for Slurm's commands and for sleep."""

import contextlib
import fcntl

import pytest

from launch import ROOT, execute

STAND_INS = {"srun": "exit 75", "squeue": "echo RUNNING", "scontrol": "", "sleep": ""}
ARRAY = {"SLURM_ARRAY_JOB_ID": 40, "SLURM_ARRAY_TASK_ID": 3, "SLURM_ARRAY_TASK_COUNT": 3}


class Job:
    """A stand-in is a line of shell, in which $CALLS counts its calls and $BATCH is the batch shell."""

    def __init__(self, folder):
        self.folder = folder
        self.run_dir = folder / "my run"
        self.run_dir.mkdir()

    def run(self, *options, run_dir=None, variables=None, **stand_ins):
        for name, body in {**STAND_INS, **stand_ins}.items():
            log = self.folder / f"{name}.calls"
            log.write_text("")
            script = self.folder / name
            script.write_text(f'#!/bin/bash\necho "$*" >>"{log}"\nCALLS=$(wc -l <"{log}")\n{body}\n')
            script.chmod(0o755)
        settings = {"PATH": f"{self.folder}:/usr/bin:/bin", "SLURM_JOB_ID": 40, "RUN": self.run_dir,
                    **(variables or {})}
        words = ["env", "--ignore-environment", "--default-signal",
                 *(f"{k}={v}" for k, v in settings.items()),
                 "sh", "-c", 'export BATCH=$$; exec "$@"', "sh",
                 ROOT / "scripts/slurm/requeue.sh", run_dir or self.run_dir, "weft", "phold", *options]
        return execute([str(word) for word in words])

    def calls(self, name):
        return (self.folder / f"{name}.calls").read_text().splitlines()

    @contextlib.contextmanager
    def locked(self):
        with open(self.run_dir / "lock", "w", encoding="utf-8") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path)


@pytest.mark.parametrize("stand_ins, requeues, said", [
    ({}, 1, "requeueing job 40"),
    ({"squeue": "echo SIGNALING"}, 1, "requeueing job 40"),
    ({"squeue": "exit 1"}, 1, "squeue does not tell"),
    ({"squeue": "exit 0"}, 1, "squeue does not tell"),
    ({"scontrol": "((CALLS == 3))"}, 3, "trying again"),
    ({"scontrol": "kill -TERM $BATCH $$"}, 1, "requeueing job 40"),
])
def test_a_stopped_run_is_requeued(job, stand_ins, requeues, said):
    run = job.run(**stand_ins)
    assert run.code == 0 and said in run.stderr and "not requeued" not in run.stderr, str(run)
    assert job.calls("scontrol") == requeues * ["requeue 40"]


@pytest.mark.parametrize("stand_ins, code, requeues, cause", [
    ({"squeue": "((CALLS == 2)) && echo COMPLETING"}, 75, 0, "its state is COMPLETING"),
    ({"srun": "kill -TERM $BATCH; exit 75", "squeue": "exit 1"}, 75, 0, "Slurm has ended it"),
    ({"srun": """echo '"stop_reason": "request"' >"$RUN/summary.json"; exit 75"""}, 75, 0, "`ctl stop`"),
    ({"scontrol": "exit 1"}, 75, 5, "scontrol requeue failed"),
    ({"srun": "exit 137"}, 137, 0, "the run in"),
])
def test_a_job_that_is_not_requeued_says_why(job, stand_ins, code, requeues, cause):
    run = job.run(**stand_ins)
    assert run.code == code and f"job 40 is not requeued, because {cause}" in run.stderr, str(run)
    assert len(job.calls("scontrol")) == requeues


def test_a_finished_run_ends_the_job_in_silence(job):
    run = job.run(srun="echo 75")
    assert (run.code, run.stdout, run.stderr, job.calls("scontrol")) == (0, "75\n", "", [])


@pytest.mark.parametrize("name", ["USR1", "USR2", "HUP", "XCPU", "ALRM"])
def test_a_warning_to_the_batch_shell_reaches_the_step(job, name):
    srun = f"trap 'exit 75' USR1; for _ in {{1..999}}; do kill -{name} $BATCH; /bin/sleep 0.02; done"
    run = job.run(srun=srun)
    assert run.code == 0 and job.calls("scontrol") == ["requeue 40"], str(run)


@pytest.mark.parametrize("given, used", [("runs", "runs/3"), ("run-%a", "run-3")])
def test_a_task_of_an_array_has_its_own_directory_options_and_id(job, given, used):
    run = job.run("--seed", "%a", "--trace=t.csv", "--output", "%a.csv", run_dir=job.folder / given,
                  variables=ARRAY)
    [step] = job.calls("srun")
    assert step.endswith(f"--run-dir {job.folder / used} --seed 3 --trace=t.csv --output 3.csv")
    assert "--jobs=40_3" in job.calls("squeue")[0] and job.calls("scontrol") == ["requeue 40_3"]
    assert run.stderr.count("has no %a") == 1 and "--trace=t.csv has no %a" in run.stderr, str(run)


@pytest.mark.parametrize("name", ["checkpoint-00000001.weft", "study.journal"])
def test_a_task_resumes_the_run_that_the_named_directory_itself_holds(job, name):
    (job.run_dir / name).touch()
    job.run(variables=ARRAY)
    assert job.calls("srun")[0].endswith(f"weft resume {job.run_dir}")


def test_a_stale_lock_is_waited_out(job):
    with job.locked():
        run = job.run(sleep='((CALLS < 3)) || { rm "$RUN/lock"; touch "$RUN/checkpoint-00000001.weft"; }')
    assert "waiting up to 600 s" in run.stderr and "the lock is free after 6 s" in run.stderr, str(run)
    assert job.calls("srun")[0].endswith(f"weft resume {job.run_dir}")


def test_a_lock_that_stays_ends_the_job_with_the_cure(job):
    with job.locked():
        run = job.run(variables={"WEFT_LOCK_WAIT": 10})
    assert run.code == 1 and f"delete {job.run_dir}/lock" in run.stderr, str(run)
    assert (len(job.calls("sleep")), job.calls("srun")) == (5, [])


def test_the_lock_of_a_live_run_is_not_waited_for(job):
    with job.locked():
        run = job.run(sleep='echo $CALLS >"$RUN/status.json"', srun="exit 2")
    assert run.code == 2 and "is alive" in run.stderr and len(job.calls("sleep")) == 1, str(run)
