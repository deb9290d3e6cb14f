"""How far the algorithms that give a bound have got with their proofs, and the table of that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..results.text import percent
from .runs import Run
from .standings import NOTHING

LEGEND = (
    "The time of a proof is the geometric mean with a shift of 1 s, in which a run without a proof counts with its "
    "time limit. The nodes and the final gap between a run's order and its own bound are means."
)
_SHIFT = 1.0  # seconds; so that differences among tiny times do not decide


class ProofStanding(NamedTuple):
    """One exact algorithm over all instances and seeds.

    Attributes
    ----------
    proven_share
        Of the runs, those that proved their own order optimal in time.
    seconds
        The geometric mean with a shift of 1 s. A run without a proof counts with its time limit.
    mean_nodes
        Over the runs in which a MIP solver told them; None if none did.
    mean_final_gap
        (objective − lower_bound) / objective, and at most 1, which a run without an order has.
    """

    algorithm: str
    runs: int
    proven_share: float
    seconds: float
    mean_nodes: float | None
    mean_final_gap: float

    @classmethod
    def of(cls, runs: Sequence[Run]) -> ProofStanding:
        """Sum up the runs of one algorithm."""
        times = np.array([run.proof_seconds for run in runs])
        nodes = [run.nodes for run in runs if run.nodes is not None]
        return cls(
            algorithm=runs[0].algorithm,
            runs=len(runs),
            proven_share=sum(bool(run.optimal) for run in runs) / len(runs),
            seconds=float(np.exp(np.log(times + _SHIFT).mean()) - _SHIFT),
            mean_nodes=float(np.mean(nodes)) if nodes else None,
            mean_final_gap=float(np.mean([_final_gap(run) for run in runs])),
        )


def proof_standings(runs: Sequence[Run]) -> list[ProofStanding]:
    """Sum up each exact algorithm. Most proofs come first, and then the shortest time."""
    by_algorithm: dict[str, list[Run]] = {}
    for run in runs:
        if run.optimal is not None:
            by_algorithm.setdefault(run.algorithm, []).append(run)
    standings = map(ProofStanding.of, by_algorithm.values())
    return sorted(standings, key=lambda row: (-row.proven_share, row.seconds))


def proof_table(standings: Sequence[ProofStanding]) -> list[list[str]]:
    """Return a header and a row for each algorithm, or nothing if there is none."""
    rows = [
        [
            row.algorithm,
            str(row.runs),
            f"{100 * row.proven_share:.0f} %",
            f"{row.seconds:.3f} s",
            NOTHING if row.mean_nodes is None else f"{row.mean_nodes:,.1f}",
            percent(row.mean_final_gap),
        ]
        for row in standings
    ]
    return [["Proofs", "Runs", "Proven", "Time", "Nodes", "Final gap"], *rows] if rows else []


def _final_gap(run: Run) -> float:
    if run.optimal:
        return 0.0
    if not (run.counts and run.objective) or run.lower_bound is None:
        return 1.0
    return min(1.0, max(0.0, run.objective - run.lower_bound) / abs(run.objective))
