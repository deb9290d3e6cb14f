"""Random instances of known families, for studies. Each has a hidden true order, which is not that of the numbers.

They draw from NumPy's `RandomState`, whose sequences are promised never to change. So a seed always names the same
instance.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..runtime.errors import InputError, whole_number
from ..runtime.memory import require_memory
from ..runtime.wording import option_name
from .instance import Instance, Origin
from .items import check_item_count, item_names
from .profile import Profile

_BYTES_PER_ENTRY = 60  # of all ballots, while they are made and counted
_USUAL_BUCKETS = 5
_USUAL_LENGTH = 10


class _Request(NamedTuple):
    """A user's checked settings. In here, the items are numbered in their true order."""

    items: int
    voters: int
    noise: float
    buckets: int
    length: int
    random: np.random.RandomState


Ballots = tuple[np.ndarray, np.ndarray]  # for each ballot, a row of items and a row of their ranks


def _mallows(request: _Request) -> Ballots:
    """Insert each item ahead of k of the better ones, with a chance in proportion to noise^k."""
    weights = np.cumsum(request.noise ** np.arange(request.items))
    sequences = []
    for _ in range(request.voters):
        steps = np.searchsorted(weights, request.random.random_sample(request.items) * weights, side="right")
        sequence: list[int] = []
        for item, step in enumerate(steps.tolist()):
            sequence.insert(max(item - step, 0), item)
        sequences.append(sequence)
    return np.array(sequences), np.tile(np.arange(request.items), (request.voters, 1))


def _planted(request: _Request) -> Ballots:
    """Let each voter see each item's true bucket through normal noise, and round that to a bucket."""
    true_buckets = np.arange(request.items) * request.buckets // request.items
    seen = true_buckets + request.noise * request.random.standard_normal((request.voters, request.items))
    return np.tile(np.arange(request.items), (request.voters, 1)), np.rint(seen).clip(0, request.buckets - 1)


def _sparse(request: _Request) -> Ballots:
    """Let each voter rank a few random items, whose true places it sees through normal noise."""
    items = np.array([request.random.choice(request.items, request.length, False) for _ in range(request.voters)])
    return items, items / request.items + request.noise * request.random.standard_normal(items.shape)


def _tournament(request: _Request) -> Ballots:
    """Let a coin decide each match with the chance `noise`, and otherwise the true order."""
    return _all_pairs(request, lambda _: request.noise / 2)


def _league(request: _Request) -> Ballots:
    """Let upsets become rarer the further apart two items are, by the Bradley–Terry model."""

    def upset_chance(distance: np.ndarray) -> np.ndarray:
        odds = np.exp(-distance / request.noise) if request.noise else np.zeros(distance.shape)
        return odds / (1 + odds)

    return _all_pairs(request, upset_chance)


def _all_pairs(request: _Request, upset_chance: Callable[[np.ndarray], np.ndarray | float]) -> Ballots:
    """Let every pair meet once for each voter. The chance that the worse item wins may depend on their distance."""
    pairs = np.tile(np.column_stack(np.triu_indices(request.items, 1)), (request.voters, 1))
    is_upset = request.random.random_sample(len(pairs)) < upset_chance(pairs[:, 1] - pairs[:, 0])
    return pairs, np.column_stack([is_upset, ~is_upset]).astype(np.int64)


class _Family(NamedTuple):
    """How a family makes its ballots, and its settings' defaults. `voters` and `entries` are functions of the rest."""

    ballots: Callable[[_Request], Ballots]
    voters: Callable[[int], int]
    noise: float
    most_noise: float
    entries: Callable[[_Request], int]
    own_setting: str | None = None


FAMILIES = {
    "mallows": _Family(_mallows, lambda _: 5, 0.9, 1, lambda asked: asked.voters * asked.items),
    "planted": _Family(_planted, lambda _: 5, 1, math.inf, lambda asked: asked.voters * asked.items, "buckets"),
    "sparse": _Family(_sparse, lambda items: items, 0.3, math.inf, lambda asked: asked.voters * asked.length, "length"),
    "tournament": _Family(_tournament, lambda _: 1, 1, 1, lambda asked: asked.voters * asked.items**2),
    "league": _Family(_league, lambda _: 1, 5, math.inf, lambda asked: asked.voters * asked.items**2),
}


def generate(
    family: str,
    items: int,
    voters: int | None = None,
    seed: int = 0,
    *,
    noise: float | None = None,
    buckets: int | None = None,
    length: int | None = None,
) -> Instance:
    """Make a random instance. The same arguments give the same one in every release.

    Parameters
    ----------
    family
        `mallows`: strict rankings around a true order. `planted`: rankings with ties around true buckets. `sparse`:
        rankings of a few items each. `tournament`: matches between all pairs. `league`: the same, with most upsets
        between neighbours.
    items, seed
        The number of items, from 2, and the seed of all random choices.
    voters
        By default 5, and for `sparse` as many as items. For matches it is the rounds in which all pairs meet (1).
    noise
        How far the voters stray. For `mallows` it is the dispersion φ, from 0 to 1 (0.9). For `planted` it is a
        standard deviation in buckets (1), and for `sparse` one as a share of all items (0.3). For `tournament` it is
        the chance that a coin decides a match (1). For `league`, the odds of an upset fall by the factor e with every
        so many places between two items (5).
    buckets
        For `planted`: the number of true buckets (5).
    length
        For `sparse`: how many items each voter ranks (10).

    Returns
    -------
    Instance
        With its ballots. The items are the numbers from 1.

    Raises
    ------
    InputError
        If the family is unknown, or a setting is out of range or belongs to another family.

    Examples
    --------
    >>> planted = obop.generate("planted", 12, voters=20, noise=0.3, buckets=3)
    >>> [len(bucket) for bucket in obop.solve(planted).buckets]
    [4, 4, 4]
    """
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f"unknown family {family!r:.80}; choose from {', '.join(FAMILIES)}")
    kind = FAMILIES[family]
    for name, value in (("buckets", buckets), ("length", length)):
        if value is not None and name != kind.own_setting:
            raise InputError(f"{option_name(name)} is no setting of the family {family}")
    size = whole_number(items, 2, "the number of items")
    check_item_count(size)
    request = _Request(
        items=size,
        voters=kind.voters(size) if voters is None else whole_number(voters, 1, "the number of voters"),
        noise=kind.noise if noise is None else _checked_noise(noise, kind.most_noise),
        buckets=_at_most_all(buckets, _USUAL_BUCKETS, 1, size, "buckets"),
        length=_at_most_all(length, _USUAL_LENGTH, 2, size, "length"),
        random=np.random.RandomState(np.random.MT19937(whole_number(seed, 0, "the seed"))),
    )
    require_memory(_BYTES_PER_ENTRY * kind.entries(request), "the ballots")
    number_of = request.random.permutation(size)
    ranked, ranks = kind.ballots(request)
    ballot_of = np.repeat(np.arange(len(ranked)), ranked.shape[1])
    instance = Instance.from_profile(
        Profile(item_names(None, size), ballot_of, number_of[ranked.ravel()], ranks.ravel())
    )
    settings = {"items": size, "voters": request.voters, "seed": seed, "noise": request.noise}
    if kind.own_setting is not None:
        settings[kind.own_setting] = getattr(request, kind.own_setting)
    source = f"{family}({', '.join(f'{name}={value}' for name, value in settings.items())})"
    return replace(instance, origin=Origin(source, "generated"))


def _checked_noise(noise: object, most: float) -> float:
    if isinstance(noise, bool) or not (isinstance(noise, Real) and 0 <= float(noise) <= most and noise < math.inf):
        limits = "0 or more" if most == math.inf else f"from 0 to {most:g}"
        raise InputError(f"{option_name('noise')} must be a number, {limits}, not {noise!r:.80}")
    return float(noise)


def _at_most_all(value: int | None, usual: int, least: int, items: int, name: str) -> int:
    """Check a setting that counts some of the items."""
    if value is None:
        return min(usual, items)
    if whole_number(value, least, str(option_name(name))) > items:
        raise InputError(f"{option_name(name)} must be at most the {items} items, not {value}")
    return int(value)
