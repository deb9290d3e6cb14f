"""The paper's representative model: each bucket is represented by its item with the highest index."""

from .builder import OrderBuilder
from .groups import add_bucket_limits


def add_representatives(builder: OrderBuilder, alternative: bool) -> None:
    """α_r is 1 for a representative, and β_rs is 1 if s represents r."""
    x, items, pairs = builder.x, builder.items, builder.pairs
    fewest, most = builder.problem.rules.bucket_range
    alpha, beta = builder.variables("alpha"), builder.variables("beta")

    builder.add("bucket_count", [(fewest, sum(map(alpha, items)), most)])
    builder.add("chosen", (beta(r, s) <= alpha(s) for r, s in pairs()))
    builder.add("represented", (sum(beta(r, s) for s in items[r + 1 :]) + alpha(r) == 1 for r in items))
    if alternative:
        builder.add("tied", (beta(r, s) + alpha(s) <= x(r, s) + x(s, r) for r, s in pairs()))
    else:
        builder.add("tied_before", (x(r, s) >= beta(r, s) for r, s in pairs()))
        builder.add("tied_after", (x(s, r) >= beta(r, s) for r, s in pairs()))
    builder.add("highest_index", (x(r, s) + x(s, r) + alpha(r) <= 2 for r, s in pairs()))
    for s in items:
        add_bucket_limits(builder, -1, [beta(r, s) if r < s else alpha(s) if r == s else 0 for r in items], alpha(s))
