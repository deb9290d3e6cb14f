"""What the votes say about single items and neighbouring buckets."""

import numpy as np

from ..runtime.jit import kernel
from .cost_kernels import TILE
from .instance import Instance


def mean_shares(instance: Instance) -> tuple[float, ...]:
    """Each item's mean share against the others."""
    totals = _share_totals(*instance.counts)
    return tuple((totals / max(instance.size - 1, 1)).round(9).tolist())


def leads(instance: Instance, bucket_of: np.ndarray) -> tuple[float | None, ...]:
    """For each bucket but the last, the share of its comparisons with the next that it won; None if they never met."""
    sums = _next_bucket_sums(*instance.counts, bucket_of, instance.vote is None)
    return tuple(won / (won + lost) if won + lost else None for won, lost in sums[: bucket_of.max()].tolist())


def stacked_shares_and_leads(
    counts: np.ndarray, bucket_of: np.ndarray
) -> tuple[list[tuple[float, ...]], list[tuple[float | None, ...]]]:
    """`mean_shares` and `leads` for many small problems at once. `counts[problem]` holds its wins and its ties."""
    count, size = bucket_of.shape
    won = counts[:, 0] + counts[:, 1] / 2
    met = won + won.swapaxes(1, 2)
    shares = np.divide(won, met, out=np.full(won.shape, 0.5), where=met > 0)
    means = ((shares.sum(axis=2) - 0.5) / max(size - 1, 1)).round(9)
    is_next = bucket_of[:, None, :] == bucket_of[:, :, None] + 1
    slots = (size * np.arange(count)[:, None] + bucket_of.clip(0)).ravel()
    won_sums, met_sums = (np.bincount(slots, (part * is_next).sum(axis=2).ravel(), count * size) for part in (won, met))
    ratios = np.where(met_sums > 0, won_sums / np.maximum(met_sums, 1), np.array(None)).reshape(count, size).tolist()
    lasts = bucket_of.max(axis=1).tolist()
    return list(map(tuple, means.tolist())), [tuple(row[:last]) for row, last in zip(ratios, lasts, strict=True)]


def evidence(instance: Instance) -> np.ndarray | None:
    """For each item, the number of ballots or matches that compare it with another; None for a matrix of shares."""
    if (votes := instance.votes) is not None:
        lengths = np.diff(votes.offsets)
        weights = np.repeat(votes.units * ((lengths > 1) | votes.unranked_last), lengths)
        return np.bincount(votes.items, weights, instance.size) / float(votes.vote)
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
