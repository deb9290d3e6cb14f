"""`--by`: each group is what `--where` reads, and all outputs hold all groups."""

import csv
import json
import signal
from pathlib import Path

import pytest

import obop
from obop.cli.main import main

TABLES = {
    "long": "year,voter,item,rank\n1,u,A,1\n1,u,B,2\n2,u,B,1\n2,u,C,2\n1,v,A,1\n1,v,B,2\n2,u,A,3\n",
    "wide": "voter,year,A,B,C\nu,1,1,2,3\nv,1,1,3,2\nu,2,3,2,1\nv,2,3,1,2\n",
    "items in rows": "year,model,j1,j2,j3\n1,A,.1,.5,.6\n1,B,.2,.4,.3\n2,B,.4,.3,.1\n2,C,.2,.1,.8\n2,A,.7,.2,.2\n",
    "choices": "year,first choice,second choice,count\n1,A,B,3\n1,B,A,1\n2,C,A,2\n2,C,B,5\n",
    "matches": "year,home,away,home_score,away_score\n1,A,B,2,0\n1,B,C,1,1\n2,C,A,3,0\n2,D,A,0,1\n",
}


def pairs_of(instance):
    names = instance.names
    return {(r, s): instance.matrix[i, j] for i, r in enumerate(names) for j, s in enumerate(names)}, instance.voters


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("votes.csv").write_text(TABLES["long"])
    return lambda *words: (main(["solve", "votes.csv", "--by", "year", *words]), *capsys.readouterr())


@pytest.mark.parametrize("layout", TABLES)
def test_a_group_is_what_where_reads(layout, tmp_path):
    (path := tmp_path / "votes.csv").write_text(TABLES[layout])
    options = {"best": "low"} if layout == "items in rows" else {}
    groups = obop.read(path, by="year", **options)
    assert list(groups) == ["1", "2"]
    for year, instance in groups.items():
        assert pairs_of(instance) == pairs_of(obop.read(path, where={"year": year}, ignore="year", **options))
        assert instance.origin.roles["group"] == ["year"]


def test_trec_runs_by_query(tmp_path):
    (path := tmp_path / "runs.txt").write_text("7 Q0 a 1 9 x\n7 Q0 b 2 8 x\n8 Q0 b 1 9 x\n8 Q0 c 2 1 x\n")
    results = obop.solve_many(obop.read(path, by="qid"))
    assert {query: str(result.order) for query, result in results.items()} == {"7": "a | b", "8": "b | c"}


def test_a_group_without_votes_is_left_out_with_a_notice(tmp_path):
    (path := tmp_path / "votes.csv").write_text(TABLES["wide"] + "w,3,,,\n")
    groups = obop.read(path, by="year")
    assert list(groups) == ["1", "2"] and "left out '3'" in groups["1"].origin.notices[-1]


def test_all_outputs_hold_all_groups(run):
    status, out, _ = run("--csv", "out.csv", "--report", "out.html")
    assert status == 0 and "2 groups: 2 proven optimal." in out and "\n2: 3 tiers" in out
    with open("out.csv") as file:
        assert [row[:3] for row in csv.reader(file)][:3] == [
            ["group", "item", "bucket"],
            ["1", "A", "1"],
            ["1", "B", "2"],
        ]
    assert Path("out.html").read_text(encoding="utf-8").count("<h2>") == 3
    record = json.loads(run("--json")[1])
    assert {year: one["order"] for year, one in record["groups"].items()} == {"1": "A | B", "2": "B | C | A"}
    assert obop.load_result(record)["2"].status == "optimal"


def test_stored_groups_load():
    groups = obop.load_result(Path(__file__).parents[1] / "stored/groups-1.json")
    assert len(groups) == 3 and {result.status for result in groups.values()} == {"optimal"}


def test_extras_and_constraints_hold_for_each_group(run):
    Path("kinds.csv").write_text("item,group\nA,old\nC,new\n")
    flags = "--json --stability 5 --all-optima --groups kinds.csv --parity 0"
    groups = json.loads(run(*flags.split())[1])["groups"]
    assert all(one["stability"]["resamples"] == 5 and one["optima"] and one["price"] > 0 for one in groups.values())
    status, out, _ = run("--position", "A", "2", "--position", "B", "2")
    assert status == 3 and "1 proven optimal, 1 infeasible" in out


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--certificate x.json", "--certificate does not go with --by"),
        ("--plot x.png", "--plot does not go with --by"),
        ("--start A", "--start does not go with --by"),
        ("--before A C", "problem '1': "),
        ("--by decade", "--by names 'decade'"),
        ("--voter-column year", "--by and --voter-column both name"),
        ("--layout rankings", "error"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(run, flags, message):
    status, _, err = run(*flags.split())
    assert status == 2 and message in err


def test_ctrl_c_after_the_batch_keeps_every_result(run, monkeypatch):
    def settle(*_):
        signal.raise_signal(signal.SIGINT)
        return None, None

    monkeypatch.setattr("obop.hybrid.analysis.uniqueness.settle", settle)
    status, printed, remarks = run("--json")
    assert status == 130 and "1 of the 2 groups had no time for a look for another order" in remarks
    assert [group["status"] for group in json.loads(printed)["groups"].values()] == ["optimal"] * 2


@pytest.mark.parametrize("flags", ["", "--all-optima", "--buckets 2"])
def test_nothing_is_added_to_the_groups_once_the_time_is_up(run, flags, monkeypatch):
    monkeypatch.setattr("obop.hybrid.analysis.uniqueness.settle", pytest.fail)
    status, printed, remarks = run("--json", "--time-limit", "0", *flags.split())
    assert status == 0 and "2 of the 2 groups had no time" in remarks
    assert all(group["buckets"] and group["unique"] is None for group in json.loads(printed)["groups"].values())
