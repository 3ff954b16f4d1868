"""The command line: help, configs, exit codes, the summary, and what goes to which stream."""

import contextlib
import os
import pty
import re
import select
import subprocess

import pytest

from launch import TIMEOUT_SECONDS, Layout, assert_refused, execute, program, weft

SMALL = ["run", "phold", "--lps", "16", "--end", "5"]
PROGRESS = r"GVT \S+ of \S+ \(\d+%\), [\d.]+( [kMG])? events/s, efficiency [\d.]+%, .+ left"


def cli(*arguments):
    return execute([str(word) for word in (program(), *arguments)])


@pytest.mark.parametrize("arguments, expected", [
    (["--help"], ["run", "models", "topology"]),
    (["--version"], ["weft "]),
    (["models"], ["phold", "logic"]),
    (["run", "--help"], ["phold", "--config", "--threads", "--summary"]),
    (["run", "phold", "--help"], ["--lookahead", "--start-events", "--seed"]),
], ids=" ".join)
def test_help_and_listings_go_to_standard_output(arguments, expected):
    run = cli(*arguments)
    assert (run.code, run.stderr) == (0, ""), str(run)
    assert [word for word in expected if word not in run.stdout] == []


@pytest.mark.parametrize("arguments, message", [
    ([], "name a command"),
    (["rnu"], "did you mean run?"),
    (["run"], "name a model"),
    (["run", "phlod"], "did you mean phold?"),
    ([*SMALL, "--thread", "2"], "unknown option --thread; did you mean --threads?"),
    ([*SMALL, "extra"], "unexpected argument"),
    ([*SMALL, "--seed"], "--seed"),
    ([*SMALL, "--threads", "0"], "expected a whole number from 1"),
    ([*SMALL, "--remote", "1.5"], "must be at most 1"),
    ([*SMALL, "--end", "-1"], "must be at least 0"),
    ([*SMALL, "--sync", "eager"], "expected one of optimistic"),
    ([*SMALL, "--lookahead", "2"], "--lookahead must not exceed --mean"),
    ([*SMALL, "--config", "missing.toml"], "missing.toml"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_usage_exits_2(arguments, message):
    assert_refused(cli(*arguments), message)


def test_bad_usage_on_two_ranks_is_told_once():
    assert_refused(weft(*SMALL, "--remote", 2, layout=Layout(2, 1)), "must be at most 1")


def test_a_run_that_cannot_print_its_result_exits_1():
    run = execute(["sh", "-c", '"$@" > /dev/full', "sh", str(program()), *SMALL])
    assert run.code == 1, str(run)
    assert "cannot write to standard output" in run.stderr


@pytest.mark.parametrize("lines, cause", [(2, "no tables or arrays"), (120, "at most 8192 dots")])
def test_keys_that_nest_across_lines_are_refused(tmp_path, lines, cause):
    config = tmp_path / "run.toml"
    config.write_text("x = [\n" + ("{" + "a." * 4000 + "a = [\n") * lines + "]}\n" * lines + "]\n")
    assert_refused(cli("run", "phold", "--config", config), cause)


def test_a_config_sets_options_and_flags_override_it(tmp_path):
    config = tmp_path / "run.toml"
    config.write_text("# a comment\nlps = 16\nend = 5.0\nseed = 3\nquiet = true\n")
    from_config = weft("run", "phold", "--config", config)
    assert from_config.answer() == weft(*SMALL, "--seed", 3).answer()
    assert from_config.stderr == ""
    overridden = weft("run", "phold", "--seed", 4, "--config", config)
    assert overridden.answer() == weft(*SMALL, "--seed", 4).answer() != from_config.answer()


@pytest.mark.parametrize("line, cause", [
    ("lookahed = 0.5", "unknown key .lookahed.; did you mean lookahead?"),
    ("remote = 7", "remote .*must be at most 1"),
    ('seed = "many"', "seed .*expected a whole number"),
    ("seed = [1, 2]", "no tables or arrays"),
    ("seed = = 1", "[Ee]rror while parsing"),
    ("lps = 8", "redefine"),
    ('model = "logic"', "is for the model .logic."),
])
def test_a_bad_config_names_the_file_line_and_cause(tmp_path, line, cause):
    config = tmp_path / "run.toml"
    config.write_text(f"lps = 16\n\n{line}\nend = 5\n")
    run = cli("run", "phold", "--config", config)
    assert_refused(run, f"{config}:3: ")
    assert re.search(cause, run.stderr), str(run)


def test_a_config_may_be_saved_in_any_common_way_but_not_empty(tmp_path):
    config = tmp_path / "run.toml"
    expected = weft(*SMALL).answer()
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        config.write_bytes("# r\u00e9sum\u00e9\r\n\r\n\tlps\t= 16  \r\nend = 5".encode(encoding))
        assert weft("run", "phold", "--config", config).answer() == expected
    config.write_text("\n")
    assert_refused(cli("run", "phold", "--config", config), "the config is empty")


def test_the_summary_has_every_promised_key():
    summary = weft(*SMALL, layout=Layout(2, 2)).summary
    assert [summary[key] for key in ("model", "lps", "ranks", "threads")] == ["phold", 16, 2, 2]
    assert (summary["stop_reason"], summary["gvt"]) == ("end_time", 5)
    assert summary["options"].items() >= {"lps": 16, "end": 5, "seed": 1, "sync": "optimistic"}.items()
    assert re.fullmatch("[0-9a-f]{16}", summary["digest"])
    assert summary["results"]["events"] == summary["committed_events"]
    assert summary["committed_events"] == summary["processed_events"] - summary["rolled_back_events"]
    assert 0 < summary["remote_events"] < summary["committed_events"]
    assert summary["migrated_lps"] == 0
    assert min(summary[key] for key in ("mpi_messages", "wall_seconds", "peak_memory_bytes")) > 0


def test_the_summary_says_when_the_queue_ran_dry():
    assert weft(*SMALL, "--start-events", 0, layout=Layout(1, 2)).summary["stop_reason"] == "no_events"


def test_results_go_to_standard_output_and_logs_to_standard_error():
    run = weft(*SMALL)
    for key in ("digest", "fingerprint"):
        assert run.summary[key] in run.stdout and run.summary[key] not in run.stderr
    assert "running phold" in run.stderr and "running phold" not in run.stdout


def watch_progress(reader, writer):
    """Returns what an all but endless run has written to `writer` by its third progress line."""
    words = [program(), "run", "phold", "--end", "1e9", "--threads", "1", "--progress-every", "10ms"]
    text = b""
    with subprocess.Popen(words, stderr=writer) as process, contextlib.ExitStack() as cleanup:
        cleanup.callback(os.close, reader)
        cleanup.callback(process.kill)
        os.close(writer)
        while text.count(b"GVT") < 3:
            assert select.select([reader], [], [], TIMEOUT_SECONDS)[0], text
            more = os.read(reader, 4096)
            assert more, text
            text += more
    return text.decode()


def test_progress_on_a_pipe_is_plain_lines():
    text = watch_progress(*os.pipe())
    assert len(re.findall(PROGRESS + "\n", text)) >= 2, text
    assert "\r" not in text and "\033" not in text


def test_progress_on_a_terminal_redraws_one_line():
    text = watch_progress(*pty.openpty())
    assert re.search("\r\033\\[K" + PROGRESS, text), text
    assert "\n" not in text[text.index("GVT"):]


def test_a_run_writes_no_file_unasked(tmp_path):
    environment = {**os.environ, "HOME": str(tmp_path), "TMPDIR": str(tmp_path)}
    subprocess.run([program(), *SMALL], cwd=tmp_path, env=environment, check=True, timeout=TIMEOUT_SECONDS)
    assert list(tmp_path.iterdir()) == []


def test_mpi_is_not_started_without_a_launcher():
    # With a messaging layer that does not exist, MPI cannot start.
    broken = ["env", "OMPI_MCA_pml=absent", str(program()), *SMALL]
    assert execute(broken).code == 0
    assert execute([*Layout(2, 1).command([])[:-3], *broken]).code != 0
