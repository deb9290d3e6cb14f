"""What the data supports, and where it is missing: as figures, and in words that can be quoted."""

import math

import numpy as np

from ...problem.problem import Problem
from .facts import Evidence, Facts
from .text import count_in_words

_TIERS_NAMED = 8
_MOST_DECIMALS = 9


def evidence_of(problem: Problem, bucket_of: np.ndarray | None) -> Evidence | None:
    """The figures for an order, if the problem's objective has a confidence."""
    if problem.objective is None or (fit := problem.objective.fit) is None:
        return None
    separated = expected_error = None
    if bucket_of is not None:
        is_before = bucket_of[:, None] < bucket_of
        count = int(is_before.sum())
        separated = count / max(math.comb(problem.size, 2), 1)
        units, denominators = problem.costs.fractions[0]  # going before costs the chance of being wrong
        expected_error = float((units[is_before] / denominators[is_before]).mean()) if count else None
    scores, errors = (None if array is None else tuple(array.tolist()) for array in (fit.scores, fit.errors))
    comparisons = None
    if fit.comparisons is not None:
        comparisons = tuple(int(one) if one.is_integer() else one for one in fit.comparisons.astype(float).tolist())
    confidence = float(problem.objective.confidence)
    return Evidence(confidence, separated, expected_error, scores, errors, comparisons, fit.best)


def share_in_words(share: float) -> str:
    """A share as a round percentage, which is 0 or 100 only where the share is."""
    if 0 < share < 0.001:
        return "under 0.1 %"
    if 0.999 < share < 1:
        return "over 99.9 %"
    return f"{100 * share:.1f} %" if 0 < share < 0.0095 or 0.99 < share < 1 else f"{100 * share:.0f} %"


def tells_nothing(result: Facts) -> bool:
    """Whether the evidence, and no constraint, has left all items in one tier."""
    is_free = not any(constraint.shape_only for constraint in result.constraints)
    return result.evidence is not None and len(result.order or ()) == 1 < len(result.names) and is_free


def on_separation(result: Facts) -> list[str]:
    evidence = result.evidence
    if evidence is None or evidence.separated is None or evidence.expected_error is None:
        return []
    wrong = "Under 0.1 %" if evidence.expected_error < 0.001 else f"About {share_in_words(evidence.expected_error)}"
    pairs = count_in_words(math.comb(len(result.names), 2), "pair")
    return [
        f"These tiers separate {share_in_words(evidence.separated)} of the {pairs}. "
        f"{wrong} of those are expected to be the wrong way round."
    ]


def on_unmet_pairs(result: Facts) -> list[str]:
    """Name the tiers in which most pairs never met. The tail of a top-k order claims nothing about its items."""
    if result.order is None or not any(unmet := result.unmet_pairs or ()):
        return []
    pairs = [math.comb(len(bucket), 2) for bucket in result.order.buckets]
    tiers = [tier for tier in range(len(pairs) - result.collapsed_tail) if 2 * unmet[tier] > pairs[tier]]
    if not tiers:
        return []
    *others, last = [str(tier + 1) for tier in tiers]
    if len(tiers) > _TIERS_NAMED:
        which = f"{len(tiers)} of the tiers"
    else:
        which = f"tiers {', '.join(others)} and {last}" if others else f"tier {last}"
    counts = f"{sum(unmet[tier] for tier in tiers):,} of {sum(pairs[tier] for tier in tiers):,}"
    return [f"Most pairs within {which} never met ({counts}), so a tie there may only mean missing evidence."]


def on_the_chances(result: Facts) -> list[str]:
    if result.evidence is None:
        return []
    if result.evidence.scores is None:
        return ["Bounds and proofs are for the given chances."]
    return ["Bounds and proofs are for the estimated chances that one item is better than another."]


def item_columns(result: Facts) -> dict[str, tuple[float, ...]]:
    """The numbers that the data has for each item, by the name of their column in a table."""
    if (evidence := result.evidence) is None:
        return {}
    columns = {
        "score": evidence.scores,
        "error": evidence.errors,
        "score_low": tuple(interval.low for interval in evidence.intervals),
        "score_high": tuple(interval.high for interval in evidence.intervals),
        "comparisons": evidence.comparisons,
    }
    return {name: column for name, column in columns.items() if column}


def item_cells(result: Facts) -> dict[str, dict[str, str]]:
    """The same for people: under each heading, a text for each item's name. Empty without scores."""
    evidence = result.evidence
    if evidence is None or evidence.scores is None or evidence.errors is None:
        return {}
    form = _number_format(evidence.scores, evidence.errors)
    columns = {
        "Score": [f"{score:{form}}" for score in evidence.scores],
        "95 % interval": [f"{low:{form}} to {high:{form}}" for low, high in evidence.intervals],
        "Comparisons": [f"{count:,.12g}" for count in evidence.comparisons or ()],
    }
    return {heading: dict(zip(result.names, cells, strict=True)) for heading, cells in columns.items() if cells}


def legend(result: Facts) -> list[str]:
    """Explain the headings of `item_cells`."""
    if result.evidence is None or result.evidence.scores is None:
        return []
    if result.evidence.comparisons is None:
        luck = "The tiers allow for luck: an unsure estimate counts as nearer to the mean of all."
        return [f"Score: the given estimate; {result.evidence.best} is good. {luck}"]
    return [
        "Score: the log-odds of beating an average item, so 0 wins half the time and 1 wins 73 % of the time.",
        "Comparisons: the ballots or matches that compare the item with another.",
    ]


def _number_format(scores: tuple[float, ...], errors: tuple[float, ...]) -> str:
    """As many decimals as show two digits of the usual margin of error."""
    margin = 2 * float(np.median(errors))
    if not 10**-_MOST_DECIMALS < margin < math.inf or max(map(abs, scores)) > 1e12:
        return "z.6g"
    return f"z.{max(1 - math.floor(math.log10(margin)), 0)}f"
