"""The values of a model's variables, in the formats in which the solvers read a start."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import highspy
import pyomo.environ as pyo

Values = dict[str, str]  # of the columns, by their names


def start_text(model: Any, symbols: int, written: Path, solver: str) -> str:
    """Return a start for the file that the model was `written` to, with that map of symbols."""
    variables = model.solutions.symbol_map[symbols].bySymbol
    # HiGHS wants the columns in the file's sequence, and all solvers want only those that the file has.
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(written))
    # The one column that is no variable of the model carries the objective's constant.
    values = {
        name: f"{1 if name == 'ONE_VAR_CONSTANT' else variables[name].value:.17g}" for name in highs.getLp().col_names_
    }
    return "".join(f"{line}\n" for line in START_FORMATS[solver](values, f"{pyo.value(model.objective):.17g}"))


def _for_highs(values: Values, objective: str) -> Iterator[str]:
    yield from ("Model status", "Unknown", "", "# Primal solution values", "Feasible")
    yield from (f"Objective {objective}", f"# Columns {len(values)}")
    yield from (f"{name} {value}" for name, value in values.items())


def _for_gurobi(values: Values, objective: str) -> Iterator[str]:
    yield f"# Objective value = {objective}"
    yield from (f"{name} {value}" for name, value in values.items())


def _for_cplex(values: Values, objective: str) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>'
    yield from ('<CPLEXSolutions version="1.2">', '<CPLEXSolution version="1.2">')
    yield from (f'<header solutionName="obop" objectiveValue="{objective}"/>', "<variables>")
    yield from (f'<variable name={quoteattr(name)} value="{value}"/>' for name, value in values.items())
    yield from ("</variables>", "</CPLEXSolution>", "</CPLEXSolutions>")


def _for_xpress(values: Values, objective: str) -> Iterator[str]:
    yield "NAME obop"
    yield from (f" C {name} {value}" for name, value in values.items())
    yield "ENDATA"


def _for_scip(values: Values, objective: str) -> Iterator[str]:
    yield f"objective value: {objective}"
    yield from (f"{name} {value}" for name, value in values.items())


START_FORMATS: dict[str, Callable[[Values, str], Iterator[str]]] = {
    "highs": _for_highs,
    "gurobi": _for_gurobi,
    "cplex": _for_cplex,
    "xpress": _for_xpress,
    "scip": _for_scip,
}
