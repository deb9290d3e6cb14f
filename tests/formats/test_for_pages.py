"""What the library offers to programs with a page of their own."""

import json
import shlex
import threading
from pathlib import Path

import pytest
from samples import hard_instance

import obop
from obop.cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_preview_has_the_roles_that_the_reader_gave():
    found, instance = obop.preview(EXAMPLES / "league.csv"), obop.read(EXAMPLES / "league.csv")
    assert found.columns == list(instance.origin.columns) and found.instance.names == instance.names
    assert ",".join(found.rows[0]) == (EXAMPLES / "league.csv").read_text().splitlines()[1]


def test_a_preview_keeps_the_table_beside_an_error():
    found = obop.preview(EXAMPLES / "league.csv", weights="nothing")
    assert found.instance is None and "'nothing'" in str(found.error)
    assert len(found.rows) == 6 and {column.role for column in found.columns} == {None}
    assert obop.preview(EXAMPLES / "lunch.txt").columns == []
    assert obop.preview(EXAMPLES / "lunch.txt", best="middle").error


@pytest.mark.parametrize(
    "constraints, options",
    [
        ([], {"objective": "kemeny", "smooth": 0.5}),
        ([obop.Buckets(2), obop.Apart(1, 2)], {"majority": "2/3"}),
        ([obop.Tied("Ramen", "Salad"), obop.Position("Pizza", 3.5)], {}),
        ([], {"start": "1 2 3 | 4 5 6", "time_limit": 0}),
    ],
)
def test_a_recipe_gives_the_same_order(constraints, options, capsys):
    path, reading = str(EXAMPLES / "lunch.txt"), {"most_rated": 7, "unranked_last": True, "drop": ["Fal*"]}
    result = obop.solve(obop.read(path, **reading), constraints, **options)
    steps = obop.recipe(result, path, **reading)
    assert main([*shlex.split(steps.command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["buckets"] == result.buckets
    exec(steps.python, names := {})
    assert (names["result"].order, names["result"].objective) == (result.order, result.objective)


def test_a_recipe_refuses_what_it_cannot_say():
    with pytest.raises(obop.InputError, match="cannot hold"):
        obop.recipe(obop.solve(obop.read(EXAMPLES / "lunch.txt"), obop.Top(2)), "lunch.txt")


def test_an_event_stops_a_solve_with_the_last_order_that_it_passed_on():
    stop, orders = threading.Event(), []
    result = obop.solve(hard_instance(120), on_order=lambda order: (orders.append(order), stop.set()), stop=stop)
    assert result.interrupted and result.status == "feasible" and result.order == orders[-1]
