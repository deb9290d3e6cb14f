"""Models that give each item a numbered bucket: the paper's assignment model, and the cumulative one."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from .builder import OrderBuilder
from .groups import add_bucket_limits, add_prefix_limits, add_share_rows_by_item, add_tail

Indicator = Callable[[int, int], Any]


def add_assignment(builder: OrderBuilder) -> None:
    """y_ru is 1 if item r is in bucket u. Buckets beyond the fewest may stay empty, at the end."""
    x, items, (fewest, most) = builder.x, builder.items, builder.problem.rules.bucket_range
    y = builder.variables("y")
    buckets = range(most)

    def up_to(r: int, u: int) -> Any:
        return sum(y(r, v) for v in buckets[: u + 1])

    def after(r: int, u: int) -> Any:
        return sum(y(r, v) for v in buckets[u + 1 :])

    builder.add("one_bucket", (up_to(r, most) == 1 for r in items))
    builder.add("nonempty", (sum(y(r, u) for r in items) >= 1 for u in range(fewest)))
    optional = product(range(fewest, most - 1), items)
    builder.add("empty_last", (sum(y(s, u) for s in items) >= after(r, u) for u, r in optional))
    builder.add("tied", (y(r, u) + y(s, u) <= x(r, s) + x(s, r) for r, s in builder.pairs() for u in buckets))
    ordered = ((r, s, u) for r, s in builder.ordered_pairs() for u in buckets[:-1])
    builder.add("ordered", (x(s, r) + up_to(r, u) + after(s, u) <= 2 for r, s, u in ordered))
    _add_level_limits(builder, y, up_to, most)


def cumulative_levels(builder: OrderBuilder) -> tuple[int, bool]:
    """How many buckets get variables, and whether the last of them stands for any number of buckets."""
    rules = builder.problem.rules
    fewest, most = rules.bucket_range
    needed = max(fewest, len(rules.tables.limits))
    return (needed, True) if most == rules.size and needed < most else (most, False)


def add_cumulative(builder: OrderBuilder) -> None:
    """z_ru is 1 if item r is in a bucket after u. Its relaxation is much tighter than the assignment model's."""
    x, items, (fewest, _) = builder.x, builder.items, builder.problem.rules.bucket_range
    levels, open_ended = cumulative_levels(builder)
    inner = builder.variables("z")
    cuts, single = range(levels - 1), levels - open_ended

    def z(r: int, u: int) -> Any:
        return 1 if u < 0 else inner(r, u) if u < levels - 1 else 0

    def y(r: int, u: int) -> Any:
        return z(r, u - 1) - z(r, u)

    builder.add("nested", (y(r, u) >= 0 for r in items for u in cuts[1:]))
    builder.add("nonempty", (sum(y(r, u) for r in items) >= 1 for u in range(fewest)))
    builder.add("empty_last", (sum(y(s, u) for s in items) >= z(r, u) for u in cuts[fewest:] for r in items))
    builder.add("ordered", (x(r, s) + z(r, u) - z(s, u) <= 1 for r, s in builder.ordered_pairs() for u in cuts))
    builder.add(
        "not_after", (x(r, s) >= z(s, u - 1) - z(r, u) for r, s in builder.ordered_pairs() for u in range(single))
    )
    _add_level_limits(builder, y, lambda r, u: 1 - z(r, u), single)
    if open_ended:
        add_share_rows_by_item(builder)
    elif (sizes := builder.problem.rules.known_sizes) is not None:
        ends, others = np.cumsum(sizes).tolist(), {r: [s for s in items if s != r] for r in items}
        not_after = [end - 1 for end in ends]
        not_before = [len(items) - end + size - 1 for end, size in zip(ends, sizes, strict=True)]

        def by_bucket(r: int, counts: list[int]) -> Any:
            return sum(count * y(r, u) for u, count in enumerate(counts))

        builder.add("column_sums", (sum(x(s, r) for s in others[r]) == by_bucket(r, not_after) for r in items))
        builder.add("row_sums", (sum(x(r, s) for s in others[r]) == by_bucket(r, not_before) for r in items))


def _add_level_limits(builder: OrderBuilder, y: Indicator, up_to: Indicator, levels: int) -> None:
    rules = builder.problem.rules
    for u in range(levels):
        level = min(u, len(rules.tables.limits) - 1)
        add_bucket_limits(builder, level, [y(r, u) for r in builder.items], 1)
        add_prefix_limits(builder, level, [up_to(r, u) for r in builder.items])
    fewest, most = rules.bucket_range
    add_tail(builder, [y(r, most - 1) for r in builder.items] if fewest == most else None)
