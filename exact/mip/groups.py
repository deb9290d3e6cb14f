"""Rows that limit groups in a bucket, a prefix or the tail. A place is given as one indicator for each item."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...problem.rules import BUCKET_HIGH, BUCKET_LOW, PREFIX_LOW
from .builder import OrderBuilder


def add_bucket_limits(builder: OrderBuilder, level: int, inside: Sequence[Any], exists: Any) -> None:
    for group, limits in enumerate(builder.problem.rules.tables.limits[level].tolist()):
        _add_count(builder, "bucket_counts", group, inside, limits[BUCKET_LOW], limits[BUCKET_HIGH], exists)


def add_prefix_limits(builder: OrderBuilder, level: int, inside: Sequence[Any]) -> None:
    """Absolute bounds, and the shares as in the paper's Lemma 1."""
    for group, limits in enumerate(builder.problem.rules.tables.limits[level].tolist()):
        low, high, eta, rho, kappa, tau = limits[PREFIX_LOW:]
        _add_count(builder, "prefix_counts", group, inside, low, high)
        if eta > 0:
            builder.add("lower_shares", [eta * sum(inside) <= rho * _held(builder, group, inside) + rho - 1])
        if kappa < tau:
            builder.add("upper_shares", [tau * _held(builder, group, inside) - (tau - 1) <= kappa * sum(inside)])


def add_share_rows_by_item(builder: OrderBuilder) -> None:
    """Limits on every prefix need no bucket numbers: the prefix that ends with r is r and the s with x_sr = 1."""
    if builder.problem.rules.shares:
        for r in builder.items:
            add_prefix_limits(builder, -1, [1 if s == r else builder.x(s, r) for s in builder.items])


def add_tail(builder: OrderBuilder, inside: Sequence[Any] | None = None) -> None:
    """Limit the last bucket. Without indicators for it, add the paper's tail-collapsed model."""
    x, items, tail = builder.x, builder.items, builder.problem.rules.tables.tail.tolist()
    if all(limits == [0, len(items)] for limits in tail):
        return
    if inside is None:
        z = builder.variables("tail")
        inside = [z(r) for r in items]
        builder.add("tail_nonempty", [sum(inside) >= 1])
        builder.add("tail_closed", (x(r, s) + z(r) <= 1 + z(s) for r, s in builder.ordered_pairs()))
        builder.add("tail_last", (x(r, s) >= z(s) for r, s in builder.ordered_pairs()))
    for group, (low, high) in enumerate(tail):
        _add_count(builder, "tail_counts", group, inside, low, high)


def add_tail_sums(builder: OrderBuilder) -> None:
    """With k items ahead of the tail, fewer than k others precede or tie with a top item. This tightens the model."""
    low, high = builder.problem.rules.tables.tail[0].tolist()
    if low == high and builder.model.component("tail") is not None:
        x, items, z, k = builder.x, builder.items, builder.model.tail, len(builder.items) - low
        others = {r: [s for s in items if s != r] for r in items}
        builder.add("top_column_sums", (sum(x(s, r) for s in others[r]) <= k - 1 + low * z[r + 1] for r in items))
        builder.add("top_row_sums", (sum(x(r, s) for s in others[r]) <= low - 1 + k * (1 - z[r + 1]) for r in items))


def _held(builder: OrderBuilder, group: int, inside: Sequence[Any]) -> Any:
    return sum(inside[item] for item in np.flatnonzero(builder.problem.rules.tables.member[:, group]).tolist())


def _add_count(
    builder: OrderBuilder, name: str, group: int, inside: Sequence[Any], low: int, high: int, exists: Any = 1
) -> None:
    if low == high:
        builder.add(name, [_held(builder, group, inside) == low * exists])
        return
    if low > 0:
        builder.add(name, [_held(builder, group, inside) >= low * exists])
    if high < len(inside):
        builder.add(name, [_held(builder, group, inside) <= high * exists])
