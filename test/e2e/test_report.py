"""weft report, on run directories written by hand."""

import json
import re
from html.parser import HTMLParser

import pytest

from launch import assert_refused, execute, program

HEADER = "wall_seconds,gvt,committed_events,processed_events,rolled_back_events,window,memory_bytes\n"


def samples(gvt=lambda t: 10 * t, memory=lambda t: 5e7):
    windows = ["0", "inf", 2, 3]
    return HEADER + "".join(f"{t},{gvt(t)},{90 * t},{100 * t},{10 * t},{windows[t % 4]},{memory(t)}\n"
                            for t in range(1, 11))


def workers(*busy):
    return [{"rank": rank, "worker": 0, "busy_seconds": seconds, "processed_events": 500,
             "rolled_back_events": 50} for rank, seconds in enumerate(busy)]


HEALTHY = {"model": "demo", "lps": 100, "ranks": 2, "threads": 1, "options": {"partition": "block"},
           "stop_reason": "end_time", "gvt": 100, "digest": "ab", "results": {"answer": 42},
           "committed_events": 900, "processed_events": 1000, "rolled_back_events": 100, "remote_events": 9,
           "wall_seconds": 10, "peak_memory_bytes": 5e7, "workers": workers(9, 9),
           "rank_traffic": [{"from": 0, "to": 1, "events": 9}],
           "rollback_causes": [{"lp": 7, "type": "Hub", "rolled_back_events": 80}], "output_file": None}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.names, self.texts = html, set(), []
        self.feed(html)
        self.advice = re.findall(r"<li><b>(.*?)</b>", html)

    def handle_starttag(self, tag, attrs):
        self.names |= {tag, *(name for name, _ in attrs)}

    def handle_data(self, data):
        self.texts.append(data)

    def points(self, title):
        path = re.search(rf'<figcaption>{title}<.*?class="line" d="(.*?)"', self.html)[1]
        return [(float(x), float(y)) for x, y in re.findall(r"[ML](\S+) ([\d.]+)", path)]


def command(folder):
    return execute([str(program()), "report", str(folder)])


def report(folder, rows=samples(), summary=HEALTHY, **changes):
    (folder / "samples.csv").write_text(rows)
    if summary:
        (folder / "summary.json").write_text(json.dumps({**summary, **changes}))
    run = command(folder)
    assert run.code == 0, str(run)
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert not page.names & {"script", "img", "link", "src", "href", "onload"}
    assert not re.search(r"\b(nan|inf)\b", page.html)
    return page


def test_a_healthy_run(tmp_path):
    page = report(tmp_path)
    assert page.advice == ["Nothing stands out"]
    assert {"answer", "42", "Hub", "80%", "0 to 1: 9", "1:0: 9"} <= set(page.texts)
    heights = [y for _, y in page.points("GVT")]
    assert len(heights) == 10 and heights == sorted(set(heights), reverse=True)
    assert len({y for _, y in page.points("Committed events per second")}) == 1
    assert len(page.points("Window, where there is one")) == 5


@pytest.mark.parametrize("changes, advice", [
    ({"remote_events": 549}, ["61% of events cross ranks"]),
    ({"rolled_back_events": 400}, ["40% of the events processed were rolled back"]),
    ({"rolled_back_events": 250}, ["25% of the events processed were rolled back",
                                   "LP 7 (Hub) causes 32% of the rolled-back events"]),
    ({"workers": workers(3, 9)}, ["Rank 1 is 1.5 times as busy as the mean"]),
    ({"workers": workers(2, 2)}, ["Workers are busy for 20% of the time"]),
    ({"workers": workers(2, 2), "processed_events": 5000}, ["Nothing stands out"]),  # it was resumed
    ({"stop_reason": "wall_limit"}, ["The run stopped early, at time 100"]),
    ({"wall_seconds": 0.5}, ["The run took 0.5 s"]),
    ({"rows": samples(gvt=lambda t: min(t, 4))}, ["GVT stood at 4 for the last 6 s"]),
    ({"rows": samples(memory=lambda t: t * 5e7)}, ["Memory grew from 300 MB to 500 MB in the second half"]),
])
def test_advice(tmp_path, changes, advice):
    assert report(tmp_path, **changes).advice == advice


@pytest.mark.parametrize("rows, charts", [("", 0), (HEADER, 0), (samples() + "11,110,99", 5)])
def test_a_killed_run(tmp_path, rows, charts):
    (tmp_path / "status.json").write_text('{"state": "running"}')
    page = report(tmp_path, rows, summary=None)
    assert page.advice == ["The run has no summary yet"]
    assert "running" in page.texts and page.html.count("<svg") == charts


def test_a_resumed_run_hides_its_old_summary(tmp_path):
    (tmp_path / "status.json").write_text('{"state": "running"}')
    assert report(tmp_path, stop_reason="wall_limit").advice == ["The run has no summary yet"]


def test_names_stay_text(tmp_path):
    name = "</title></svg><script>'é&amp;\" onload=\"x"
    (tmp_path / "out.csv").write_text(f"time,{name}\n1,2\n")
    page = report(tmp_path, model=name, options={name: name}, results={name: 1}, rolled_back_events=250,
                  rollback_causes=[{"lp": 1, "type": name, "rolled_back_events": 200}],
                  output_file=str(tmp_path / "out.csv"))
    assert page.texts.count(name) == 5 and f"Weft run of {name}" in page.texts


def test_brackets_in_a_name_are_not_nesting(tmp_path):
    name = '"' + "[" * 100
    assert f"Weft run of {name}" in report(tmp_path, model=name).texts


def test_a_long_series_is_thinned_and_keeps_its_ends(tmp_path):
    (tmp_path / "out.csv").write_text("time,sick\n" + "".join(f"{t},{t}\n" for t in range(50_001)))
    points = report(tmp_path, output_file="/moved/out.csv").points("sick")
    assert 300 <= len(points) <= 601
    assert (points[0], points[-1]) == ((62, 178), (456, 10))


def test_other_output_is_explained(tmp_path):
    (tmp_path / "out.csv").write_text("time,side\n1,red\n")
    page = report(tmp_path, output_file=str(tmp_path / "out.csv"))
    assert any("out.csv:2: 'red' is not a number" in text for text in page.texts)


def test_1024_ranks_stay_small_and_show_the_outlier(tmp_path):
    traffic = [{"from": a, "to": b, "events": 1} for a in range(1024) for b in range(0, 1024, 32)]
    page = report(tmp_path, ranks=1024, workers=workers(*[6] * 777, 9, *[6] * 246), rank_traffic=traffic)
    assert page.advice == ["Rank 777 is 1.5 times as busy as the mean"]
    assert {"777: 9", "992-1023 to 0-31: 32"} <= set(page.texts)
    assert len(page.html) < 250_000


@pytest.mark.parametrize("name, text, message", [
    ("other", "", "has no samples.csv or summary.json"),
    ("samples.csv", HEADER + "1,x,1,1,1,1,1\n", "samples.csv:2: 'x' is not a number"),
    ("samples.csv", HEADER + "1,2\n", "samples.csv:2: expected 7 fields"),
    ("samples.csv", "wall_seconds\n1\n", "samples.csv:1: there is no column gvt"),
    ("summary.json", '{\n"model": ]', "summary.json: parse error at line 2"),
    ("summary.json", '{"ranks": 2, "rank_traffic": [{"to": 2}]}', "summary.json: to is 2, outside 0 to 1"),
    pytest.param("summary.json", '{"a\\"": ' + "[" * 200_000 + "]" * 200_000 + ', "b": 1, "c": 2}',
                 "summary.json: values may nest at most 64 deep", id="deep"),
])
def test_bad_input_is_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    assert_refused(command(tmp_path), message)
    assert not (tmp_path / "report.html").exists()
