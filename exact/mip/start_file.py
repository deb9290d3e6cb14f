"""The values of a model's variables, in the format of HiGHS's solution files."""

from pathlib import Path
from typing import Any

import highspy
import pyomo.environ as pyo


def start_text(model: Any, symbols: int, written: Path) -> str:
    """For the file that the model was `written` to, with that map of symbols. The columns must be in its sequence."""
    highs, variables = highspy.Highs(), model.solutions.symbol_map[symbols].bySymbol
    highs.silent()
    highs.readModel(str(written))
    names = highs.getLp().col_names_
    # The one column that is no variable of the model carries the objective's constant.
    columns = [f"{name} {1 if name == 'ONE_VAR_CONSTANT' else variables[name].value:.17g}" for name in names]
    opening = ["Model status", "Unknown", "", "# Primal solution values", "Feasible"]
    return "\n".join(
        [*opening, f"Objective {pyo.value(model.objective):.17g}", f"# Columns {len(names)}", *columns, ""]
    )
