"""Whether numbers look like the places 1, 2, 3…"""

import numpy as np

from .....runtime.wording import option
from ...context import Context
from ...questions import Choice, UnclearError

MOSTLY = 0.65  # of the voters; the others may have skipped a rank
_MOST_VOTERS = 500


def share_of_rankings(voters: np.ndarray) -> float:
    """The share of rows that hold places, with ties sharing their first place, their last or their mean."""
    given = voters[~np.isnan(voters)]
    if voters.shape[1] < 2 or given.max(initial=0) < 2 or given.min() < 1 or given.max() > voters.shape[1] + 2:
        return 0.0
    fits = []
    for row in voters[:_MOST_VOTERS]:
        places, times = np.unique(row[~np.isnan(row)], return_counts=True)
        last = np.cumsum(times)
        first = last - times + 1
        if places.size > 1:
            fits.append(((places == first) | (places == (first + last) / 2)).all() or (places == last).all())
    return float(np.mean(fits)) if fits else 0.0


def are_rankings(voters: np.ndarray) -> bool:
    return share_of_rankings(voters) >= MOSTLY


def are_permutations(voters: np.ndarray) -> bool:
    """Whether each row holds every place once."""
    return bool((np.sort(voters, axis=1) == np.arange(1, voters.shape[1] + 1)).all())


def ask_about_zeros(voters: np.ndarray, context: Context) -> None:
    """Among ranks, a 0 or a −1 for "not ranked" would win."""
    marks = np.unique(voters[voters < 1])
    if context.layout == "scores" or marks.size != 1 or marks[0] % 1:
        return
    counts_from_zero = marks[0] == 0 and ((voters == 0).sum(axis=1) == 1).all() and share_of_rankings(voters + 1) == 1
    if counts_from_zero or not are_rankings(np.where(voters < 1, np.nan, voters)):
        return
    choices: list[Choice] = [{"missing": [f"{marks[0]:.0f}"]}, {"layout": "scores", "best": "low"}]
    if context.best is None and context.layout is None:
        choices.insert(1, {"best": "high"})
    raise question_about_mark(marks[0], bool((voters == marks[0]).any(axis=1).all()), choices, context)


def question_about_mark(mark: float, all_have_it: bool, choices: list[Choice], context: Context) -> UnclearError:
    """Ask what a number below 1 means among ranks. A 0 that every voter gives may be the winners', so it is not offered
    for deletion."""
    cause = f"among these ranks, {mark:.0f} may mean not ranked ({option('missing', int(mark))}), or the best place"
    may_be_winners = all_have_it and mark == 0
    return context.question(cause, [choice for choice in choices if not (may_be_winners and "missing" in choice)])
