"""What the constraints say about the number and the sizes of the buckets."""

from typing import NamedTuple

from ...problem.constraints import Buckets, Constraint, EqualSizes, Sizes, Strict, Top
from ...problem.fairness import Count
from ...problem.problem import Problem
from ...problem.requirements import MaxSize


class Shape(NamedTuple):
    """The fewest and the most buckets that an order may have, and their sizes if those are stated."""

    fewest: int
    most: int
    sizes: tuple[int, ...] | None = None


def shape_of(problem: Problem) -> Shape:
    """Return what all the constraints on the shape allow together."""
    shapes = [_shape_under(constraint, problem) for constraint in problem.constraints]
    stated_sizes = [shape.sizes for shape in shapes if shape.sizes is not None]
    return Shape(
        fewest=max([1, *(shape.fewest for shape in shapes)]),
        most=min([problem.size, *(shape.most for shape in shapes)]),
        sizes=stated_sizes[-1] if stated_sizes else None,
    )


def _shape_under(constraint: Constraint, problem: Problem) -> Shape:
    size = problem.size
    if isinstance(constraint, Sizes):
        count = len(constraint.sizes)
        return Shape(count, count, constraint.sizes)
    if isinstance(constraint, EqualSizes):
        count = size // constraint.size
        return Shape(count, count, (constraint.size,) * count)
    if isinstance(constraint, Buckets):
        return Shape(constraint.low, constraint.high or constraint.low)
    if isinstance(constraint, Strict) or (constraint == MaxSize(1) and not tops_of(problem)):
        return Shape(size, size)
    return Shape(1, size)


def tops_of(problem: Problem) -> list[int]:
    """Return the k of each `Top`, which is the number of items ahead of the last bucket."""
    return [constraint.k for constraint in problem.constraints if isinstance(constraint, Top)]


def buckets_for_counts(problem: Problem) -> int:
    """Return how many buckets the counts need. Past the last bucket, a bucket is empty and a prefix holds all items."""
    fewest = 1
    for count in problem.constraints:
        if not isinstance(count, Count):
            continue
        members = set(count.group.members(problem.instance.names))
        if count.bucket and count.low:
            fewest = max(fewest, count.bucket)
        elif count.prefix and count.high is not None and count.high < len(members):
            fewest = max(fewest, count.prefix + 1)
    return fewest


def is_strict(problem: Problem) -> bool:
    """Return whether the constraints need as many buckets as there are items."""
    return max(shape_of(problem).fewest, buckets_for_counts(problem)) == problem.size
