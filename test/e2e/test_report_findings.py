"""weft report on a model's statistics and on studies, from summaries written here."""

import itertools
import json
import math
import re
from collections import Counter
from html import unescape

import pytest

from launch import assert_refused
from test_report import HEALTHY, Page, command, report

HOSTILE = "</title></svg><script>'é&amp;\" onload=\"x"


def show(folder, **changes):
    return report(folder, **changes).html


def figure(html, title):
    return re.search(rf"<figure><figcaption>{title}</figcaption>(.*?)</figure>", html)[1]


def captions(html):
    return re.findall(r"<figcaption>(.*?)<", html)


def rows(html):
    return [[unescape(re.sub("<.*?>", "", cell)) for cell in re.findall(r"<t[hd]>(.*?)</t[hd]>", row)]
            for row in re.findall(r"<tr>(.*?)</tr>", html)]


def coordinates(svg, style):
    """For each path of that class, its pieces, each a list of points."""
    return [[[(float(x), float(y)) for x, y in re.findall(r"(?:^|L)(\S+) ([\d.]+)", piece)]
             for piece in path.split("M")[1:]] for path in re.findall(rf'class="{style}" d="(.*?)"', svg)]


def marks(svg):
    return [path[0][0] for path in coordinates(svg, "marks")]


def bucketed(values):
    """A histogram as a run keeps it, with eight significant bits."""
    counts = Counter(math.ldexp(round(math.frexp(v)[0] * 256), math.frexp(v)[1] - 8) for v in values)
    return {"kind": "histogram", "values": sorted(counts), "counts": [counts[v] for v in sorted(counts)]}


def histogram(folder, values, **results):
    svg = figure(show(folder, statistics={"x": bucketed(values)}, results=results), "x")
    bars = {name: float(share) for name, share in re.findall(r"<title>(.*?): (\S+)%</title>", svg)}
    assert sum(bars.values()) == pytest.approx(100, abs=0.5)
    return svg, bars


def estimates(runs=3, half_width=0.5, **means):
    return {"results": means, "replications": [{"seed": seed} for seed in range(runs)],
            "intervals": {name: {"count": runs, "half_width": half_width if runs > 1 else None}
                          for name in means}}


def sweep(point, **values):
    grid = [dict(zip(values, choice)) for choice in itertools.product(*values.values())]
    return {"model": "demo", "sweep": [{"name": name, "values": some} for name, some in values.items()],
            "points": [{"options": options, **point(*options.values())} for options in grid]}


def test_results_are_grouped_and_come_first(tmp_path):
    wait = dict(count=4, mean=2.5, variance=9, min=1, max=7, p50=2, p90=6, p99=6.5)
    results = {f"wait_{name}": value for name, value in wait.items()}
    results.update(lost=2**63 + 1, queue_mean=1 / 3, queue_total=5, queue_max=8, side="red")
    html = show(tmp_path, results=results, warmup=30, series={"time": [50], "lost": [1]},
                statistics={"wait": bucketed([1, 2, 7]), "idle": {"kind": "mean"},
                            "queue": {"kind": "level"}, "lost": {"kind": "counter"}},
                tables={"calls": {"file": "/data/calls.csv", "columns": {"id": "integer", "ok": "bool"}}})
    assert re.findall("<h2>(.*?)<", html)[:6] == [
        "Results", "Histograms", "Series", "Tables", "Advice", "The run"]
    assert rows(html)[:10] == [
        ["statistic", "count", "mean", "std. dev.", "min", "p50", "p90", "p99", "max"],
        ["wait", "4", "2.5", "3", "1", "2", "6", "6.5", "7"], ["idle", "0", *[""] * 7],
        ["level", "mean per LP", "mean of the sum", "max"], ["queue", "0.333333", "5", "8"],
        ["result", "value"], ["lost", str(2**63 + 1)], ["side", "red"],
        ["table", "columns", "file"], ["calls", "id (integer), ok (bool)", "/data/calls.csv"]]
    assert "leave out the warm-up, until time 30" in html and "Never observed: wait, idle, queue." in html


def test_whole_numbers_get_a_bar_each_and_quantiles_a_line(tmp_path):
    svg, bars = histogram(tmp_path, [-2, 0, 0, 3], x_p50=0, x_p99=3)
    assert bars == {"-2": 25, "0": 50, "3": 25}
    boxes = re.findall(r'<rect x="(.*?)".*?width="(.*?)"', svg)
    middles = [float(x) + float(width) / 2 for x, width in boxes]
    assert [path[0][0][0] for path in coordinates(svg, "quantile")] == pytest.approx(middles[1:], abs=0.2)
    assert "p99 = 3" in svg


def test_even_data_give_even_bars(tmp_path):
    svg, bars = histogram(tmp_path, [i / 2000 for i in range(20_000)])
    assert "logarithmic" not in svg and "0.2 to 0.4" in bars
    assert list(bars.values())[:49] == pytest.approx([2] * 49, abs=0.06)


@pytest.mark.parametrize("signs", [[1], [-1], [0, 1], [-1, 0, 1]])
def test_a_wide_range_gets_a_logarithmic_axis(tmp_path, signs):
    svg, bars = histogram(tmp_path, [sign * 10 ** (i / 500 - 3) for i in range(3000) for sign in signs])
    assert "logarithmic" in svg and 30 <= len(bars) <= 70
    starts = [float(name.split()[0]) for name in bars]
    assert starts == sorted(starts) and max(map(abs, starts)) >= 790
    assert bars.pop("0", 0) == pytest.approx(100 / len(signs) * (0 in signs), abs=0.1)
    assert max(bars.values()) < 1.3 * sorted(bars.values())[len(bars) // 2]


@pytest.mark.parametrize("values", [[0], [0.1], [1e6], [-1.7e308, 1.7e308], [-5e-324, 0, 5e-324],
                                    [5e-324, 1e-300, 1.7e308], [1, 1, 2, 3, 1e9], [0, 200], [1000, 1004]])
def test_extreme_values_stay_inside_their_charts(tmp_path, values):
    svg, _ = histogram(tmp_path, values, x_p50=values[0], x_p99=-values[-1])
    series = {"time": sorted(values), "x": values, "y_mean": values}
    svg += show(tmp_path, statistics={"x": {"kind": "counter"}, "y": {"kind": "mean"}}, series=series)
    svg += show(tmp_path, summary=sweep(lambda x: estimates(y=x, half_width=abs(x)), x=values))
    assert all(0 <= float(number) <= 480 for number in re.findall(r'(?:[xy]="|\d[ML]|"M)(-?[\d.]+)', svg))


def test_a_series_has_gaps_rates_and_a_shaded_warmup(tmp_path):
    html = show(tmp_path, warmup=4, statistics={"wait": {"kind": "mean"}, "calls": {"kind": "counter"}},
                series={"time": [2, 4, 6, 8, 9], "wait_mean": [1, 2, None, 4, 5], "calls": [6, 6, 6, 6, 3]})
    wait = figure(html, "wait, mean")
    [[before, after]] = coordinates(wait, "line")
    assert len(before) == len(after) == 2 and before[0][1] > before[1][1] > after[0][1] > after[1][1]
    left, width = re.search(r'class="shade" x="(.*?)".*?width="(.*?)"', wait).groups()
    assert float(left) + float(width) == pytest.approx(before[1][0], abs=0.1)
    [[calls]] = coordinates(figure(html, "calls, per unit of time"), "line")
    assert len(calls) == 5 and len({y for _, y in calls}) == 1


def test_a_long_series_is_thinned_and_keeps_a_spike(tmp_path):
    cells = [1000 if row == 7777 else 1 for row in range(100_000)]
    svg = figure(show(tmp_path, statistics={"x": {"kind": "mean"}},
                      series={"time": list(range(1, 100_001)), "x_mean": cells}), "x, mean")
    [[line]], [[band]] = coordinates(svg, "line"), coordinates(svg, "band")
    assert len(line) == 250 and "the mean of 400" in svg and len(svg) < 15_000
    assert min(y for _, y in band) == 10 and min(y for _, y in line) > 170


def test_a_study_without_a_sweep(tmp_path):
    html = show(tmp_path, summary={"model": "demo", **estimates(wait=2.5)}, warnings=["wait drifts"],
                failures=[{"options": {}, "seed": 4, "message": "no channel"}])
    assert "Weft study of demo" in html and "<li>wait drifts</li>" in html and "Advice" not in html
    for row in (["wait", "2.5", "0.5", "2", "3", "3"], ["seed 4", "no channel"], ["runs finished", "3"]):
        assert row in rows(html)


def test_a_sweep_has_a_line_for_each_other_choice(tmp_path):
    html = show(tmp_path, summary=sweep(lambda n, rule: estimates(wait=n + 4 * (rule == "lifo"), lps=7),
                                        n=[3, 1, 2], rule=["fifo", "lifo"]))
    assert captions(html) == ["wait"] and ["lps", "7.00 ± 0.50"] in rows(html)
    assert ["n", "rule", "runs", "wait"] in rows(html) and ["1", "lifo", "3", "5.00 ± 0.50"] in rows(html)
    svg = figure(html, "wait")
    assert re.findall(r'class="key c\d">(.*?)<', svg) == ["rule=fifo", "rule=lifo"]
    [[fifo], [lifo]] = coordinates(svg, "line")
    assert fifo == sorted(fifo) and fifo + lifo == marks(svg)
    unit = fifo[0][1] - fifo[1][1]
    assert fifo[0][1] - lifo[0][1] == pytest.approx(4 * unit, abs=0.5)
    bars = [float(low) - float(high) for low, high in re.findall(r" ([\d.]+)V([\d.]+)m", svg)]
    assert bars == pytest.approx([unit] * 6, abs=0.2)


@pytest.mark.parametrize("values, logarithmic, lines", [
    ([1, 4, 16, 64], True, 1), (["0.01", "0.1", "1"], True, 1), ([0, 0.1, 0.2, 0.1 + 0.2], False, 1),
    ([1, 2, 3, 4, 5], False, 1), (["heap", "ladder", "4"], False, 0), ([False, True], False, 0)])
def test_the_axis_suits_the_values(tmp_path, values, logarithmic, lines):
    svg = figure(show(tmp_path, summary=sweep(lambda x: estimates(runs=1, y=values.index(x)), x=values)), "y")
    places = [x for x, _ in marks(svg)]
    assert [b - a for a, b in zip(places, places[1:])] == pytest.approx(
        [places[1] - places[0]] * (len(values) - 1), abs=0.2)
    assert ("logarithmic" in svg) == logarithmic and len(coordinates(svg, "line")) == lines
    assert "errors" not in svg and "0.30000" not in svg


def test_long_categories_are_numbered(tmp_path):
    names = [f"configs/scenarios/{'long-' * n}name.txt" for n in (1, 2)]
    html = show(tmp_path, summary=sweep(lambda name: estimates(y=len(name)), scenario=names))
    assert f"scenario: 1 is {names[0]}; 2 is {names[1]}." in html


def test_a_failed_point_is_a_gap(tmp_path):
    html = show(tmp_path, failures=[{"options": {"x": 3}, "seed": 1, "message": "boom"}],
                summary=sweep(lambda x: estimates(0) if x == 3 else estimates(y=x, z=1), x=[1, 2, 3, 4, 5]))
    assert captions(html) == ["y"] and [len(piece) for piece in coordinates(html, "line")[0]] == [2, 2]
    assert ["x=3, seed 1", "boom"] in rows(html) and ["3", "0", "–"] in rows(html)


def test_a_large_sweep_says_what_is_left_out(tmp_path):
    html = show(tmp_path, summary=sweep(lambda x, k: estimates(y=x * k), x=[*range(300)], k=[*range(15)]))
    assert "Shown: 8 of 15 combinations" in html and "Shown: 200 of 4500 points" in html
    assert re.findall(r'class="key c\d">k=(.*?)<', html) == [str(k) for k in range(0, 15, 2)]
    assert len(html) < 100_000


@pytest.mark.parametrize("summary, places", [
    ({**HEALTHY, "statistics": {HOSTILE: bucketed([1])}, "series": {"time": [1], HOSTILE + "_mean": [1]},
      "tables": {HOSTILE: {"file": HOSTILE, "columns": {HOSTILE: HOSTILE}}}}, 7),
    ({**sweep(lambda a, b: estimates(**{HOSTILE: len(a)}), **{HOSTILE: [HOSTILE, "b"], "k": [HOSTILE]}),
      "warnings": [HOSTILE], "failures": [{"options": {"k": HOSTILE}, "message": HOSTILE}]}, 14)])
def test_names_stay_text(tmp_path, summary, places):
    assert "".join(report(tmp_path, summary=summary).texts).count(HOSTILE) == places


@pytest.mark.parametrize("summary, heading", [
    ({key: HEALTHY[key] for key in ("model", "results")}, "Weft run of demo"),
    ({"model": "demo", **estimates(wait=1)}, "Weft study of demo")])
@pytest.mark.parametrize("argument, page", [("", "report.html"), ("summary.json", "summary.report.html")])
def test_a_summary_is_enough(tmp_path, summary, heading, argument, page):
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    run = command(tmp_path / argument)
    assert run.code == 0, str(run)
    texts = Page((tmp_path / page).read_text(encoding="utf-8")).texts
    assert heading in texts and "Results" in texts and "Traffic" not in texts


def one_statistic(**changes):
    return {"statistics": {"x": {**bucketed([1, 2]), **changes}}}


def one_point(**changes):
    return {"sweep": [{"name": "n", "values": [1]}], "points": [{"options": {"n": 1}, **changes}]}


@pytest.mark.parametrize("changes, message", [
    ({"results": [1]}, "results must be an object"),
    ({"statistics": {"x": 1}}, "statistic 'x' must be an object"),
    (one_statistic(kind="pie"), "statistic 'x': kind is 'pie'"),
    (one_statistic(counts=[1]), "statistic 'x': it has 2 values, but 1 counts"),
    (one_statistic(counts=[1, -1]), "statistic 'x': counts[1] is -1, which is not a count"),
    (one_statistic(values=[2, 1]), "statistic 'x': values must ascend"),
    (one_statistic(values=[1, None]), "statistic 'x': values[1] must be a number"),
    ({"series": {"time": [2, 1]}}, "series: time must ascend"),
    ({"series": {"time": [1, 2], "x": [1]}}, "series: 'x' has 1 rows, but time has 2"),
    ({"tables": {"t": {"columns": 1}}}, "table 't': columns must be an object"),
    ({"sweep": [{"name": "n"}]}, "sweep[0]: it has no values"),
    ({"sweep": [{"name": "n", "values": [1]}] * 2}, "sweep[1]: 'n' is swept twice"),
    (one_point(options={}), "points[0]: its options lack 'n'"),
    (one_point(options={"n": 2}), "points[0]: the sweep of 'n' has no value '2'"),
    (one_point(results={"y": "a"}), "points[0]: the mean of 'y' must be a number"),
    (estimates(y=1, half_width=-1), "the half_width of 'y' is negative"),
    ({"intervals": {}, "warnings": [[]]}, "warnings[0] must be a text"),
])
def test_a_damaged_summary_is_named(tmp_path, changes, message):
    (tmp_path / "s.json").write_text(json.dumps({"results": {}, **changes}))
    assert_refused(command(tmp_path / "s.json"), "s.json: " + message)
    assert not (tmp_path / "s.report.html").exists()


@pytest.mark.parametrize("text", ["", '{"model": "phold", "lps": 4}'])
def test_another_file_is_not_taken_for_a_summary(tmp_path, text):
    (tmp_path / "config.json").write_text(text)
    assert_refused(command(tmp_path / "config.json"), "config.json has no results")
