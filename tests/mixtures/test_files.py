import csv
import json
import shutil
from pathlib import Path

import pytest

import obop
from obop.cli.main import main

ROOT = Path(__file__).parents[2]
ODD_NAMES = ["=1+1", "<script>", "$x$; 2: y", "a\x1b[31m"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    return lambda *arguments: (main(["mixture", *arguments]), *capsys.readouterr())


@pytest.fixture(scope="module")
def odd():
    instance = obop.Instance.from_rankings([ODD_NAMES, ODD_NAMES[::-1], ODD_NAMES[1:]], weights=[3, 2, 1])
    return instance, obop.mixture(instance, 2)


def test_json_has_the_agreed_keys_and_loads_back(run):
    status, out, _ = run("poll.csv", "--orders", "2", "--json")
    record = json.loads(out)
    assert (status, record["status"], record["gap"]) == (0, "optimal", 0)
    assert record["heuristic_objective"] >= record["objective"] == record["lower_bound"] == pytest.approx(1.1)
    assert [one["weight"] for one in record["components"]] == pytest.approx([0.6, 0.4])
    assert sum(one["nearest_voters"] for one in record["components"]) + record["undecided_voters"] == 60
    assert obop.to_dict(obop.load_result(record)) | {"input": record["input"]} == record


def test_a_stored_mixture_opens():
    result = obop.load_result(ROOT / "tests/stored/mixture-1.json")
    assert result.mixture.distance(obop.read(ROOT / "examples/poll.csv")) == pytest.approx(result.objective)
    assert len(result.given) == 2 and result.nearest.voters and "Where the orders disagree most" in str(result)


@pytest.mark.parametrize(
    "damage", [{"components": []}, {"components": [{"weight": 1}]}, {"steps": 3}, {"items": ["a"]}]
)
def test_a_damaged_mixture_is_refused(odd, damage):
    with pytest.raises(obop.InputError, match="damaged"):
        obop.load_result(obop.to_dict(odd[1]) | damage)


def test_the_text_and_the_page_explain_the_camps(run):
    status, out, _ = run("poll.csv", "--orders", "2", "--report", "page.html", "--plot", "orders.svg")
    for text in (out, Path("page.html").read_text(encoding="utf-8")):
        for part in ("weight 60.0 %", "voters", "disagree most", "74.0 %", "does not prove that such camps exist"):
            assert part in text
    assert status == 0 and any("Order 1" in line and "Order 2" in line for line in out.splitlines()[:6])
    assert "Bike lanes" in Path("orders.svg").read_text(encoding="utf-8")


def test_voters_are_not_counted_where_there_are_only_matches(run):
    record = json.loads(run("league.csv", "--orders", "2", "--json", "--time-limit", "0.2")[1])
    assert record["undecided_voters"] is None and record["components"][0]["nearest_voters"] is None


@pytest.mark.parametrize("kind", ["json", "csv"])
def test_a_saved_mixture_can_be_a_start(odd, kind, tmp_path):
    instance, result = odd
    obop.save(result, tmp_path / f"mixture.{kind}")
    back = obop.read_mixture(tmp_path / f"mixture.{kind}", instance)
    assert back.orders.tolist() == result.mixture.orders.tolist()
    assert back.weights == pytest.approx(result.mixture.weights)
    assert kind == "csv" or obop.load_result(tmp_path / "mixture.json") == result


def test_typed_mixtures_may_quote_their_names(odd, tmp_path):
    instance, result = odd
    (tmp_path / "typed.txt").write_text("; ".join(f"{100 * weight} %: {order}" for weight, order in result.components))
    assert obop.read_mixture(tmp_path / "typed.txt", instance).orders.tolist() == result.mixture.orders.tolist()


def test_names_stay_text(odd, tmp_path):
    instance, result = odd
    for kind in ("csv", "html", "png"):
        obop.save(result, tmp_path / f"mixture.{kind}", instance)
    with (tmp_path / "mixture.csv").open(encoding="utf-8") as file:
        assert "'=1+1" in [row["item"] for row in csv.DictReader(file)]
    page = (tmp_path / "mixture.html").read_text(encoding="utf-8")
    assert "<script>" not in page + result._repr_html_() and "\x1b" not in page + str(result)
    assert list(result.to_frame().columns) == ["order", "weight", "item", "bucket"]


def test_a_typed_start_sets_the_number_of_orders(run):
    status, out, _ = run("poll.csv", "--start", "3: 1 2 3 | 4 5 6; 1: 6 5 | 4 3 2 1", "--json")
    record = json.loads(out)
    assert (status, record["orders"], record["given_components"][0]["weight"]) == (0, 2, 0.75)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ([], "how many orders"),
        (["--orders", "2", "--buckets", "3"], "constraints do not apply to a mixture"),
        (["--orders", "2", "--objective", "kemeny"], "do not apply to a mixture"),
        (["--orders", "2", "--majority", "0.6"], "do not apply to a mixture"),
        (["--start", "gone.json"], "gone.json: there is no such file"),
        (["--start", "1 2 3 | 4 5 6"], "needs its weight"),
        (["--start", "diets.csv"], "diets.csv, line 1: a mixture as a table needs"),
        (["--start", "uneven.csv"], "uneven.csv, line 3: the order '1' needs the same weight"),
        (["--orders", "2", "--csv", "poll.csv"], "would overwrite"),
    ],
)
def test_bad_flags_name_their_cause(run, flags, cause):
    Path("uneven.csv").write_text("order,weight,item,bucket\n1,0.5,Pool,1\n1,0.4,Library,2\n")
    status, out, err = run("poll.csv", *flags)
    assert (status, out) == (2, "") and cause in err


@pytest.mark.parametrize("above", ["", "sep=,\n", "Our camps\n\n", "Fitted,,,\n"])
def test_a_table_may_have_a_title(above, tmp_path):
    instance, path = obop.Instance.from_rankings([["a", "b"]]), tmp_path / "own.csv"
    path.write_text(f"{above}order,weight,item,bucket\nx,3,a,1\nx,3,b,2\ny,1,a,1\ny,1,b,1\n")
    assert obop.read_mixture(path, instance) == obop.Mixture.of([(3, "a | b"), (1, "a b")], instance.names)
    path.write_text(f"{above}order,weight,item,bucket\nx,3,a,1\nx,,b,2\n")
    with pytest.raises(obop.InputError, match=f"line {3 + above.count(chr(10))}: the weight is missing"):
        obop.read_mixture(path, instance)
