"""What the votes say about single items and neighbouring buckets."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..runtime.jit import kernel
from .cost_kernels import TILE
from .instance import Instance


def mean_shares(instance: Instance) -> tuple[float, ...]:
    """Each item's mean share against the others."""
    totals = _share_totals(*instance.counts)
    return tuple((totals / max(instance.size - 1, 1)).round(9).tolist())


def lead_figures(instance: Instance, bucket_of: np.ndarray) -> dict[str, Any]:
    """How each bucket but the last fares against the next, as the fields of a result.

    `leads` has the share of their comparisons that it won, or None if they never met. `lead_counts` has the number of
    those comparisons, unless the instance is a matrix of shares.
    """
    sums = _next_bucket_sums(*instance.counts, bucket_of, instance.vote is None)[: bucket_of.max()]
    return {
        "leads": tuple(won / (won + lost) if won + lost else None for won, lost in sums.tolist()),
        "lead_counts": None if instance.vote is None else tuple((sums.sum(axis=1) / float(instance.vote)).tolist()),
    }


def stacked_figures(counts: np.ndarray, bucket_of: np.ndarray) -> Iterator[dict[str, Any]]:
    """Yield the `mean_shares`, `leads` and `unmet_pairs` of many small problems, which are found all at once.

    `counts[problem]` holds the wins and the ties.
    """
    count, size = bucket_of.shape
    slots = (size * np.arange(count)[:, None] + bucket_of.clip(0)).ravel()

    def by_bucket(amounts: np.ndarray, step: int) -> np.ndarray:
        """Sum the amounts of the pairs whose second item is so many buckets behind the first."""
        counted = amounts * (bucket_of[:, None, :] == bucket_of[:, :, None] + step)
        return np.bincount(slots, counted.sum(axis=2).ravel(), count * size).reshape(count, size)

    won = counts[:, 0] + counts[:, 1] / 2
    met = won + won.swapaxes(1, 2)
    shares = np.divide(won, met, out=np.full(won.shape, 0.5), where=met > 0)
    means = ((shares.sum(axis=2) - 0.5) / max(size - 1, 1)).round(9)
    met_next = by_bucket(met, 1)
    ratios = np.where(met_next > 0, by_bucket(won, 1) / np.maximum(met_next, 1), np.array(None))
    unmet = by_bucket((met == 0) & ~np.eye(size, dtype=bool), 0).astype(np.int64) // 2
    rows = zip(means.tolist(), ratios.tolist(), unmet.tolist(), bucket_of.max(axis=1).tolist(), strict=True)
    for own_means, own_ratios, own_unmet, last in rows:
        yield {
            "mean_shares": tuple(own_means),
            "leads": tuple(own_ratios[:last]),
            "unmet_pairs": tuple(own_unmet[: last + 1]),
        }


def unmet_pairs(instance: Instance, bucket_of: np.ndarray) -> tuple[int, ...] | None:
    """For each bucket, how many of its pairs never met; None for a matrix of shares."""
    if instance.vote is None:
        return None
    return tuple(_unmet_in_buckets(*instance.counts, bucket_of)[: bucket_of.max() + 1].tolist())


def comparisons(instance: Instance) -> np.ndarray | None:
    """For each item, the number of ballots or matches that compare it with another; None for a matrix of shares.

    A whole weight stands for so many ballots, and any other for one.
    """
    if (votes := instance.votes) is not None:
        lengths = np.diff(votes.offsets)
        ballots = votes.units if votes.vote == 1 else votes.units > 0
        return np.bincount(votes.items, np.repeat(ballots * ((lengths > 1) | votes.unranked_last), lengths), votes.size)
    if instance.vote is None:
        return None
    return (instance.wins.sum(axis=0) + instance.wins.sum(axis=1) + instance.ties.sum(axis=1)) / float(instance.vote)


@kernel
def _share_totals(wins: np.ndarray, ties: np.ndarray) -> np.ndarray:
    size, totals = len(wins), np.zeros(len(wins))
    for top in range(0, size, TILE):
        for left in range(0, top + 1, TILE):
            for r in range(top, min(top + TILE, size)):
                for s in range(left, min(left + TILE, r)):
                    met = wins[r, s] + wins[s, r] + ties[r, s]
                    share = (wins[r, s] + ties[r, s] / 2) / met if met else 0.5
                    totals[r] += share
                    totals[s] += 1 - share
    return totals


@kernel
def _unmet_in_buckets(wins: np.ndarray, ties: np.ndarray, bucket_of: np.ndarray) -> np.ndarray:
    unmet = np.zeros(bucket_of.size, np.int64)
    for r in range(bucket_of.size):
        for s in range(r):
            if bucket_of[r] == bucket_of[s] and wins[r, s] == 0 and ties[r, s] == 0 and wins[s, r] == 0:
                unmet[bucket_of[r]] += 1
    return unmet


@kernel
def _next_bucket_sums(wins: np.ndarray, ties: np.ndarray, bucket_of: np.ndarray, as_shares: bool) -> np.ndarray:
    """A matrix of shares has units of its own for each pair, so there each pair counts once."""
    size, sums = bucket_of.size, np.zeros((bucket_of.size, 2))
    for top in range(0, size, TILE):
        for left in range(0, size, TILE):
            for r in range(top, min(top + TILE, size)):
                for s in range(left, min(left + TILE, size)):
                    if bucket_of[s] == bucket_of[r] + 1:
                        unit = max(wins[r, s] + wins[s, r] + ties[r, s], 1) if as_shares else 1
                        sums[bucket_of[r], 0] += (wins[r, s] + ties[r, s] / 2) / unit
                        sums[bucket_of[r], 1] += (wins[s, r] + ties[r, s] / 2) / unit
    return sums
