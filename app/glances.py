"""A short look at a question, so that its card can show a number of tiers before the person has chosen it."""

import math
from collections.abc import Callable
from threading import Event
from typing import NamedTuple

from .. import BucketOrder, Instance, Result, solve
from .forms import Question

_SECONDS = 1.0
_MOST_ITEMS_TO_FIT = 3000  # the fit of the chances cannot be stopped, and takes some seconds here


class Glance(NamedTuple):
    """What a question's card says, how many pairs its tiers separate, and those tiers."""

    text: str
    separated: int = -1
    order: BucketOrder | None = None

    @classmethod
    def of(cls, result: Result) -> Glance:
        if result.order is None:
            return cls("no tiers fit" if result.status == "infeasible" else "")
        sizes = [len(bucket) for bucket in result.order.buckets]
        separated = math.comb(sum(sizes), 2) - sum(math.comb(size, 2) for size in sizes)
        about = "" if result.status == "optimal" else "about "
        return cls(f"{about}{len(sizes)} tier{'s' * (len(sizes) > 1)}", separated, result.order)


def obstacle_to(question: Question, instance: Instance) -> str | None:
    """Say why the data does not allow a question, if it does not."""
    if instance.holds_chances:
        return "This file holds no votes." if question.kind == "majority" else None
    if instance.vote is None and question.kind == "confidence":
        return "This file holds shares without their counts."
    return None


def glance_at(
    question: Question, instance: Instance, stop: Event, on_order: Callable[[BucketOrder], None] | None
) -> Glance:
    if question.kind == "confidence" and instance.size > _MOST_ITEMS_TO_FIT:
        return Glance("")
    return Glance.of(solve(instance, time_limit=_SECONDS, stop=stop, on_order=on_order, **question.keywords))
