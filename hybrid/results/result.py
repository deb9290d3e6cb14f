"""What a solve returns."""

from typing import TYPE_CHECKING

from . import summary
from .evidence import item_cells, item_columns, legend
from .facts import Facts

if TYPE_CHECKING:
    from pandas import DataFrame


class Result(Facts):
    """The best order found and what is proven about it.

    Attributes
    ----------
    status
        `optimal` (proven), `feasible` (stopped with a gap), `infeasible` (proven) or `unknown` (no order yet).
    order, objective
        The best order and its value; None without one.
    lower_bound
        No order that meets the constraints has a smaller value. None if infeasible.
    heuristic_objective
        The value of the incumbent that the exact layer was given; for `certify`, of the user's order.
    mip_start, mip_runs
        The value of the first order that a MIP solver was handed, or None if it got none; and how often it searched
        for whole numbers, which is 0 if linear relaxations sufficed.
    mip
        The MIP solver's name, rows, columns, nodes and root bound; None if no solver ran.
    seconds
        Solving time, without start-up and compilation.
    names, objective_name, constraints
        The problem that was solved.
    interrupted
        Whether Ctrl-C ended the solve.
    found_by, proved_by
        The stages that found the order and that closed the gap, as the manual's page on the method lists them.
    stages
        Seconds spent in each stage. `evolution` runs beside the others, so the sum can exceed `seconds`.
    history
        The incumbent and the bound over time.
    optima, optima_complete
        With `all_optima`: the optimal orders, and whether these are all.
    unconstrained
        With fairness or linear constraints: the result without any constraints.
    conflict
        If infeasible: requirements that cannot hold together.
    given_order
        For `certify`: the user's order.
    certificate
        The checkable proof, if one was asked for.
    notices
        What was done to a start, and why the solve left something undone. Lack of time is named only at
        thousands of items.
    mean_shares, leads
        Each item's mean share against the others, and the share of its comparisons that each bucket wins against
        the next, which is None where they never met. Both are None for costs of one's own.
    lead_counts
        How many comparisons each of the `leads` rests on; None where the data has no counts.
    advice, stability
        If asked for: what to try next, and what resamples of the votes show.
    unique, equally_good
        Whether no other order is optimal, or None where that was not settled; and another optimum, if one was found.
    evidence
        With a `confidence`: how many pairs the tiers separate, how many of those may be wrong, and the items' scores.
    unmet_pairs
        For each bucket, how many of its pairs never met; None where the data has no counts.
    """

    unconstrained: "Result | None"

    @property
    def sentences(self) -> list[str]:
        """The answer and what is proven about it, in plain words."""
        return [*summary.headline(self), *summary.findings(self)]

    @property
    def headline(self) -> list[str]:
        """The first of the `sentences`, which give the answer and name no stage or bound; empty without an order."""
        return summary.headline(self)

    @property
    def item_figures(self) -> dict[str, dict[str, str]]:
        """With a `confidence`: under each heading of a leaderboard, a text for each item's name."""
        return item_cells(self)

    @property
    def item_legend(self) -> list[str]:
        """What the headings of `item_figures` mean."""
        return legend(self)

    @property
    def leads_in_words(self) -> list[str]:
        """For each tier but the last, how clearly it leads the next; empty for costs of one's own."""
        return summary.leads_in_words(self)

    @property
    def figures(self) -> dict[str, str]:
        """The objective, the bound, the constraints and the time as texts, by their labels."""
        return summary.figures(self)

    def to_frame(self) -> "DataFrame":
        """The order as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns item and bucket, best first, with buckets counted from 1. With a `confidence`, also score,
            error, score_low, score_high and comparisons, as far as the data has them.
        """
        import pandas

        columns = item_columns(self)
        rows = [
            (self.names[item], number, *(column[item] for column in columns.values()))
            for number, bucket in enumerate(self.order.buckets if self.order else (), 1)
            for item in bucket
        ]
        return pandas.DataFrame(rows, columns=["item", "bucket", *columns])

    def __str__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)
