"""What the search for a mixture returns."""

from typing import TYPE_CHECKING

from . import summary
from .facts import MixtureFacts

if TYPE_CHECKING:
    from pandas import DataFrame


class MixtureResult(MixtureFacts):
    """The best mixture found and what is proven about it.

    Attributes
    ----------
    status
        `optimal` (proven) or `feasible` (stopped with a gap).
    mixture, objective
        The best mixture and its distance. It has fewer orders than were asked for if more bring nothing.
    lower_bound
        No mixture of at most `orders` orders has a smaller distance.
    orders, given
        The most orders that were allowed, and the user's start, if any.
    heuristic_objective
        The value of the incumbent that the exact layer was given; with a start, of that mixture.
    steps
        The best value for one order, for two, and so on.
    disagreements
        Up to ten pairs on which the orders disagree most.
    nearest
        How many voters lie nearest to each order; None without ballots.
    found_by, proved_by, stages
        As in a `Result`. The stages are `start`, `one order`, `fewer orders`, `heuristic`, `evolution`, `branching`,
        `cycles` and `mip`; the bound `zero` needs none. For one order they are those of `solve`.
    names, objective_name, seconds, history, interrupted, notices
        As in a `Result`.
    """

    def to_frame(self) -> "DataFrame":
        """The mixture as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns order, weight, item and bucket.
        """
        import pandas

        return pandas.DataFrame(summary.item_rows(self), columns=summary.ITEM_COLUMNS)

    def __str__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)
