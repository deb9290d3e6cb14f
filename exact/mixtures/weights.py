"""The best weights for given orders, by a linear program."""

from typing import NamedTuple

import highspy
import numpy as np

from ...problem.mixtures import signs_of


class WeightFit(NamedTuple):
    """No weights give these orders a distance below `bound`."""

    weights: np.ndarray
    bound: float


def best_weights(margins: np.ndarray, orders: np.ndarray) -> WeightFit | None:
    """None if HiGHS fails.

    It solves the dual, which has only a row for each order: maximise y · m − z, with y · sign_k ≤ z and |y| ≤ 1.
    """
    first, second = np.triu_indices(len(margins), 1)
    wanted, signs = margins[first, second], signs_of(orders, first, second)
    count, pairs = signs.shape
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "presolve": "off", "dual_feasibility_tolerance": 1e-10}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    ends, columns = np.append(np.ones(pairs), np.inf), np.arange(pairs + 1, dtype=np.int32)
    highs.addVars(pairs + 1, -ends, ends)
    highs.changeColsCost(pairs + 1, columns, np.append(-wanted, 1.0))
    for row in signs:
        highs.addRow(-np.inf, 0.0, pairs + 1, columns, np.append(row, -1.0))
    highs.resetGlobalScheduler(False)  # a thread's runs must agree on their number of threads
    highs.run()
    highs.resetGlobalScheduler(False)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = highs.getSolution()
    weights, y = np.abs(solution.row_dual[:count]), np.clip(solution.col_value[:pairs], -1, 1)
    return WeightFit(weights / weights.sum(), float(y @ wanted - (signs @ y).max()))
