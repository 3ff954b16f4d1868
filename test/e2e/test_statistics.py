"""Statistics and tables as a user gets them: against theory, as files, and across layouts and resumes."""

import csv
import json
import math
import shutil
import statistics

import pytest

from launch import ROOT, SEQUENTIAL, Layout, assert_refused, execute

# An M/M/1 queue at load 0.8. A job's time in it is exponential, with a mean of 5.
THEORY = {"time_in_system_mean": 5, "time_in_system_variance": 25, "time_in_system_p50": 5 * math.log(2),
          "time_in_system_p99": 5 * math.log(100), "in_system_mean": 4}
SMALL = ["run", "--stations", 6, "--long-stay", 8, "--warmup", 20]
FILES = ["series.csv", "lps.csv", "tables/long_stays.csv", "tables/stations.csv"]


def queue(*arguments, layout=SEQUENTIAL):
    return execute(layout.command(arguments, "queue_model"))


def summary_of(folder, *arguments, layout=SEQUENTIAL):
    folder.mkdir(exist_ok=True)
    run = queue(*arguments, "--summary", folder / "s.json", layout=layout)
    assert run.code == 0, str(run)
    return json.loads((folder / "s.json").read_text())


def into(folder):
    return ["--series", folder / "series.csv", "--per-lp", folder / "lps.csv",
            "--table-dir", folder / "tables"]


def findings(folder, summary):
    keys = ("fingerprint", "results", "statistics")
    return [summary[key] for key in keys] + [(folder / name).read_bytes() for name in FILES]


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_queue_matches_theory(tmp_path):
    summary = summary_of(tmp_path, "run", "--stations", 200, "--warmup", 500, "--end", 10500,
                         layout=Layout(1, 2))
    for name, truth in THEORY.items():
        tolerance = 0.08 if "variance" in name else 0.04
        assert summary["results"][name] == pytest.approx(truth, rel=tolerance), name
    assert summary["results"]["served"] == pytest.approx(0.8 * 200 * 10000, rel=0.01)
    assert sum(summary["statistics"]["time_in_system"]["counts"]) == summary["results"]["served"]


def test_about_95_of_100_intervals_cover_the_truth(tmp_path):
    """The 200 studies of 10 seeds each are made as one, since each takes longer to start than to run."""
    study = ["run", "--warmup", 500, "--end", 4500, "--replications"]
    runs = summary_of(tmp_path, *study, 2000, layout=Layout(1, 2))["replications"]
    first = summary_of(tmp_path, *study, 10)["intervals"]
    for name in ("time_in_system_mean", "in_system_mean"):
        studies = [[run["results"][name] for run in runs[at:at + 10]] for at in range(0, 2000, 10)]
        widths = [2.262157 * statistics.stdev(values) / 10**0.5 for values in studies]
        assert widths[0] == pytest.approx(first[name]["half_width"])
        errors = [abs(statistics.mean(values) - THEORY[name]) for values in studies]
        assert 180 <= sum(error < width for error, width in zip(errors, widths)) <= 198, name


def test_the_files_hold_the_totals_and_are_the_same_on_any_layout_and_across_a_resume(tmp_path):
    whole, legs = tmp_path / "whole", tmp_path / "legs"
    summary = summary_of(whole, *SMALL, "--end", 100, "--series-every", 10, *into(whole))
    results = summary["results"]
    series, lps = rows_of(whole / "series.csv"), rows_of(whole / "lps.csv")
    assert [row["time"] for row in series] == [f"{time}.0" for time in range(10, 101, 10)]
    assert sum(int(row["served"]) for row in series[2:]) == results["served"]
    assert sum(int(row["served"]) for row in lps) == results["served"]
    assert sum(float(row["in_system_mean"]) for row in lps) == pytest.approx(results["in_system_total"])
    stations = rows_of(whole / "tables/stations.csv")
    assert sum(float(row["jobs"]) for row in stations) == float(series[-1]["in_system_now"])
    assert [row["name, in full"] for row in stations] == ['Zürich "Nord",\nhall 1', " plain"] * 3
    assert {row["left_it_empty"] for row in rows_of(whole / "tables/long_stays.csv")} <= {"TRUE", "FALSE"}
    assert summary_of(tmp_path, *SMALL, "--end", 100)["fingerprint"] == summary["fingerprint"]

    summary_of(legs, *SMALL, "--end", 15, "--series-every", 10, *into(legs), "--run-dir", legs / "run",
               layout=Layout(3, 1))
    summary_of(legs, "resume", legs / "run", "--end", 47, layout=Layout(1, 2))
    resumed = summary_of(legs, "resume", legs / "run", "--end", 100, "--partition", "round-robin",
                         layout=Layout(2, 2))
    assert findings(legs, resumed) == findings(whole, summary)
    assert_refused(queue("resume", legs / "run", "--warmup", 5), "--warmup was '20' and cannot become '5'")


def test_a_checkpoint_of_format_4_opens(tmp_path):
    whole, legs = tmp_path / "whole", shutil.copytree(ROOT / "test/fixtures/checkpoint-v4", tmp_path / "legs")
    resumed = summary_of(legs, "resume", legs, "--end", 100, *into(legs), layout=Layout(1, 2))
    summary = summary_of(whole, *SMALL, "--end", 100, "--series-every", 10, *into(whole))
    assert findings(legs, resumed) == findings(whole, summary)
    assert resumed["results"] == json.loads((legs / "at-100.json").read_text())


@pytest.mark.parametrize("arguments, message", [
    (["--end", 10, "--warmup", 10], "a warm-up until time 10 leaves nothing"),
    (["--end", 10, "--warmup", -1], "must be at least 0"),
    (["--series", "/dev/null"], "no end time, so --series needs --series-every"),
    (["--end", 1e9, "--series", "/dev/null", "--series-every", 1], "and the most is 100000"),
    (["--end", 10, "--table-dir", "/dev/null/tables"], "cannot make the --table-dir"),
])
def test_what_makes_no_sense_is_refused_at_once(arguments, message):
    assert_refused(queue("run", *arguments), message)


def test_a_table_does_not_overwrite_another_output(tmp_path):
    assert_refused(queue("run", "--end", 1, "--table-dir", tmp_path, "--output", tmp_path / "stations.csv"),
                   "--table-dir and --output name the same file")


def test_a_series_never_stands_in_the_way_of_a_resume(tmp_path):
    summary_of(tmp_path, "run", "--end", 0.1, "--run-dir", tmp_path / "run")
    assert summary_of(tmp_path, "resume", tmp_path / "run", "--end", 200)["series"]["time"][-1] == 100

    plain = ["run", "phold", "--lps", 4, "--end", 1, "--run-dir", tmp_path / "plain",
             "--series", tmp_path / "s.csv"]
    assert "--series has nothing to act on" in execute(SEQUENTIAL.command(plain)).stderr
    assert execute(SEQUENTIAL.command(["resume", tmp_path / "plain", "--end", 2])).code == 0
