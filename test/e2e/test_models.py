"""The shipped models' statistics and tables, and what pcs and traffic did before they had any.

Each folder of test/fixtures/first-revision is by the program of commit ad20310: a checkpoint, the output up
to it, and in whole.json the end of a run that was never stopped. Never regenerate one. The checkpoints with
--interval were taken while the counts of time 4 were on their way to LP 0.
"""

import csv
import shutil
from collections import Counter

import pytest

from launch import ROOT, SEQUENTIAL, Layout, weft
from live import answer_in, read_json, succeed

FIXTURES = ROOT / "test/fixtures/first-revision"
PCS = "pcs --width 6 --height 3 --portables 4 --channels 1 --call-interval 4 --move-rate 0.5"
TRAFFIC = "traffic --width 6 --height 3 --cars 80 --threshold 1 --detour 0.3"
RECORDED = {"pcs": PCS, "pcs-interval": f"{PCS} --interval 2",
            "traffic": TRAFFIC, "traffic-interval": f"{TRAFFIC} --interval 2"}


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def total(rows, column):
    return sum(int(row[column]) for row in rows)


def results_of(arguments, *more, layout=SEQUENTIAL):
    return weft("run", *arguments.split(), *more, layout=layout).answer()["results"]


@pytest.mark.parametrize("name", RECORDED)
def test_a_checkpoint_from_before_the_statistics_ends_as_it_would_have(tmp_path, name):
    whole = read_json(FIXTURES / name / "whole.json")
    folder = shutil.copytree(FIXTURES / name, tmp_path / "run")
    succeed("resume", folder, "--end", 8.06, "--output", folder / "rows.csv", layout=Layout(1, 2))
    succeed("resume", folder, "--end", whole.pop("end"))
    answer = answer_in(folder)
    del answer["fingerprint"]
    assert answer == {**whole, "output": whole["output"].encode()}


@pytest.mark.parametrize("name", RECORDED)
def test_a_new_run_has_the_results_and_rows_from_before_the_statistics(name):
    whole = read_json(FIXTURES / name / "whole.json")
    answer = weft("run", *RECORDED[name].split(), "--end", whole["end"]).answer()
    assert answer["results"].items() >= whole["results"].items()
    assert answer["output"].decode() == whole["output"]
    # Rows now take no events.
    assert answer["digest"] == read_json(FIXTURES / name.removesuffix("-interval") / "whole.json")["digest"]


def test_traffic_measures_the_trips_after_the_warmup(tmp_path):
    results = results_of(TRAFFIC, "--warmup", 6, "--table-dir", tmp_path, layout=Layout(1, 2))
    trips = rows_of(tmp_path / "trips.csv")
    late = [trip for trip in trips if float(trip["time"]) >= 6]
    times = [float(trip["time"]) for trip in late]
    assert results["cars_arrived"] == len(trips) == 80
    assert results["arrived"] == results["trip_time_count"] == len(late) == 80 - 37
    assert results["mean_trip_time"] == pytest.approx(sum(times) / len(times))
    assert results["trip_time_mean"] == pytest.approx(results["mean_trip_time"])
    assert results["longest_trip_time"] == max(times)
    assert results["trip_hops"] == total(late, "hops")
    assert results["shortest_hops"] == total(late, "shortest_hops")
    assert results["waits"] == results_of(TRAFFIC)["waits"] - results_of(TRAFFIC, "--end", 6)["waits"]


def test_dragonfly_has_one_warmup_under_both_names():
    network = "dragonfly --routers 2 --terminals 2 --global-links 1 --end 4000"
    results = results_of(network, "--warmup", 2000)
    assert results == results_of(network, "--kernel-warmup", 2000)
    assert 0 < results["latency_count"] < results["packets_received"]
    assert results["latency_mean"] == pytest.approx(results["mean_latency"])
    assert results["latency_max"] == results["most_latency"]


def test_dragonfly_gives_the_load_of_each_link(tmp_path):
    results = results_of("dragonfly --routers 2 --terminals 2 --global-links 1 --pattern worst-case",
                         "--messages", 5, "--table-dir", tmp_path, "--per-lp", tmp_path / "lps.csv")
    lps, links = rows_of(tmp_path / "lps.csv"), rows_of(tmp_path / "links.csv")
    assert Counter(link["kind"] for link in links) == {"terminal": 12, "local": 6, "global": 6}
    loads = {(int(link["from_router"]) // 2, int(link["to_router"]) // 2):
             int(lps[int(link["lp"])]["global_link_packets"]) for link in links if link["kind"] == "global"}
    # The four processes of a group send five messages of two packets to the next group.
    assert loads == {(0, 1): 40, (1, 2): 40, (2, 0): 40, (1, 0): 0, (2, 1): 0, (0, 2): 0}
    assert results["terminal_link_packets"] == results["packets_received"]


def test_epidemic_lists_its_locations(tmp_path):
    results = results_of("epidemic --locations 30 --infected 0.05 --end 1000", "--table-dir", tmp_path)
    locations = rows_of(tmp_path / "locations.csv")
    assert len(locations) == results["location_cases_count"] == 30
    assert total(locations, "cases") == results["new_cases"] == results["cases"] > 0
    assert total(locations, "uninfected") == results["uninfected"]
    assert total(locations, "people") + results["travelling"] == 30 * 20
    assert total(locations, "neighbours") == 30 * 8


def test_combat_lists_the_hits_of_the_scripted_skirmish(tmp_path):
    """test/models/combat_test.cpp works them out."""
    results = results_of("combat --scenario configs/scenarios/skirmish.txt --scan-interval 2 --end 39",
                         "--signal-delay", 0.25, "--flight-time", 1, "--reload-time", 3, "--hit-chance", 1,
                         "--table-dir", tmp_path)
    assert (tmp_path / "hits.csv").read_text().split() == [
        "time,shooter,target,strength", "7.75,anvil,raven,3", "11.75,anvil,raven,2", "13.5,raven,anvil,4",
        "15.5,anvil,raven,1", "17.5,raven,anvil,3", "19.5,anvil,raven,0"]
    assert results["blue_alive_total"] == 2
    assert results["red_alive_total"] == 19.5 / 39


def test_logic_has_each_gates_transitions():
    results = results_of("logic --netlist configs/circuits/multiplier.bench --random-vectors 3")
    gates = results["gates"] + results["flip_flops"]
    assert results["gate_transitions_count"] == gates
    assert results["gate_transitions_mean"] == pytest.approx(results["transitions"] / gates)
