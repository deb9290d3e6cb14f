"""Tests of whether algorithms differ, on a table of their mean gaps with a row for each instance."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

SIGNIFICANCE = 0.05

_NOISE = 1e-11  # gaps that differ by no more are equal but for rounding


class PairTest(NamedTuple):
    """A Wilcoxon signed-rank test over the instances, before and after Holm's correction."""

    first: str
    second: str
    p_value: float
    holm_p_value: float


def without_noise(values: np.ndarray) -> np.ndarray:
    """Make numbers equal that differ only by rounding, as tests on ranks must see their ties."""
    sequence = np.argsort(values)
    rising = values[sequence]
    is_first_of_its_kind = np.diff(rising, prepend=-np.inf) > _NOISE * np.maximum(np.abs(rising), 1)
    merged = np.empty(values.shape)
    merged[sequence] = rising[is_first_of_its_kind][is_first_of_its_kind.cumsum() - 1]
    return merged


def friedman_p_value(gaps: np.ndarray) -> float | None:
    """Return None with fewer than three algorithms or two instances."""
    from scipy.stats import friedmanchisquare  # SciPy loads slowly

    instances, algorithms = gaps.shape
    if instances < 2 or algorithms < 3:
        return None
    return 1.0 if (gaps == gaps[:, :1]).all() else float(friedmanchisquare(*gaps.T).pvalue)


def pair_tests(gaps: np.ndarray, names: list[str]) -> list[PairTest]:
    """Test each pair of algorithms. The smallest p-value comes first, and one instance allows no test."""
    if len(gaps) < 2:
        return []
    pairs = combinations(range(len(names)), 2)
    tests = sorted((_wilcoxon(gaps[:, one] - gaps[:, other]), names[one], names[other]) for one, other in pairs)
    corrected = np.maximum.accumulate([min(1.0, (len(tests) - rank) * p) for rank, (p, _, _) in enumerate(tests)])
    return [PairTest(first, second, p, float(holm)) for (p, first, second), holm in zip(tests, corrected, strict=True)]


def groups_of(names: list[str], tests: list[PairTest]) -> list[list[str]]:
    """Return the longest runs of these names in which no test tells two apart. They may overlap."""
    apart = {frozenset((test.first, test.second)) for test in tests if test.holm_p_value < SIGNIFICANCE}
    groups = []
    reached = 0
    for first in range(len(names)) if tests else ():
        end = first + 1
        while end < len(names) and not any(frozenset((name, names[end])) in apart for name in names[first:end]):
            end += 1
        if end > reached:
            groups.append(names[first:end])
            reached = end
    return groups


def _wilcoxon(differences: np.ndarray) -> float:
    from scipy.stats import wilcoxon

    differences = differences[np.abs(differences) > _NOISE]
    if not differences.size:
        return 1.0
    return float(wilcoxon(np.sign(differences) * without_noise(np.abs(differences))).pvalue)
