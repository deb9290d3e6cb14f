"""Fill in sparse comparisons with imagined ones, split as a Bradley–Terry model predicts."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..runtime.errors import InputError
from ..runtime.memory import require_memory
from ..runtime.wording import option_name
from .bradley_terry import Record, best_scores
from .estimates import PARTS
from .instance import Instance

_DIGITS = 9  # of a strength, as a certificate stores it
_SAME_FIT = 1e-5  # between two machines' logarithms of a strength


def strengths_of(instance: Instance) -> tuple[float, ...]:
    """The most probable strengths, with a standard normal prior on their logarithms. A draw is half a win."""
    require_memory(48 * instance.size**2, "--smooth")
    logs = best_scores(Record.of(_wins(instance)), prior_variance=1)
    return tuple(float(f"{strength:.{_DIGITS}g}") for strength in np.exp(logs.clip(-300, 300)))


def is_fit_of(strengths: Sequence[float], instance: Instance) -> bool:
    """Whether these are the instance's strengths, as far as two machines can differ."""
    own = strengths_of(instance)
    return len(strengths) == len(own) and bool(np.allclose(strengths, own, rtol=_SAME_FIT, atol=0))


def smoothed(instance: Instance, comparisons: Fraction, strengths: Sequence[float]) -> Instance:
    """The matrix (wins + K · p) / (meetings + K). It takes only + × ÷, which give the same on every machine."""
    won, strength, imagined = _wins(instance), np.array(strengths, float), float(comparisons)
    predicted = strength[:, None] / (strength[:, None] + strength)
    upper = np.triu(np.rint(PARTS * (won + imagined * predicted) / (won + won.T + imagined)), 1).astype(np.int64)
    wins = upper + np.tril(PARTS - upper.T, -1)
    return replace(instance, wins=wins, ties=np.broadcast_to(np.int64(0), wins.shape), vote=None, votes=None)


def _wins(instance: Instance) -> np.ndarray:
    if instance.vote is None:
        raise InputError(
            f"{option_name('smooth')} needs to know how often each pair met, and a matrix of shares does not say"
        )
    return (instance.wins + instance.ties / 2) / float(instance.vote)
