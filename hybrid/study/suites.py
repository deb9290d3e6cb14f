"""The suites of instances that ship with obop, each with its best known order and a proven bound.

A suite's file holds no votes, only the arguments of `generate`. `tools/make_suite.py` writes it.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...exact.checker.document import fingerprint
from ...problem.families import generate
from ...problem.instance import Instance
from ...problem.problem import Problem
from ...runtime.errors import InputError
from .references import Reference

SUITES = ("hard",)


def suite(name: str) -> dict[str, Instance]:
    """Return a suite of instances for `compare`, which knows their optima or records, and so proves nothing again.

    That holds for any of them, under any name, with the default objective and without constraints.

    Parameters
    ----------
    name
        So far only `hard`.

    Returns
    -------
    dict
        The instances by their names.

    Raises
    ------
    InputError
        If there is no such suite.

    Examples
    --------
    >>> len(obop.suite("hard")) >= 12
    True
    """
    if name not in SUITES:
        raise InputError(f"unknown suite {name!r:.80}; choose from {', '.join(SUITES)}")
    return {label: generate(**entry["generate"]) for label, entry in entries_of(name).items()}


@cache
def entries_of(name: str) -> dict[str, dict[str, Any]]:
    """Return what a suite's file says of each instance."""
    return dict(json.loads(Path(__file__).with_name(f"{name}.json").read_text(encoding="utf-8"))["instances"])


def stored_reference(problem: Problem) -> Reference | None:
    """Return the reference of a problem that is in a suite. It is known by its exact costs, and never by a name."""
    entries = [entry for name in SUITES for entry in entries_of(name).values()]
    of_its_size = {entry["fingerprint"]: entry for entry in entries if entry["generate"]["items"] == problem.size}
    if problem.constraints or not of_its_size or (entry := of_its_size.get(fingerprint(problem))) is None:
        return None
    value = problem.costs.value(np.array(entry["order"].split(), np.int64))
    if entry["proven"]:
        return Reference(value, value, proven=True)
    return Reference(value, entry["lower_bound"], best_known=True)
