"""Turn the command's options into instances, constraints, orders and mixtures."""

import os
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from ..formats.reading import side_files
from ..formats.reading.mixtures import mixture_from_text, read_mixture
from ..formats.reading.options import READING_OPTIONS
from ..formats.reading.read import read
from ..problem.constraints import Before, Buckets, EqualSizes, Sizes, Strict, Tied, Top
from ..problem.fairness import Group, proportional
from ..problem.instance import Instance
from ..problem.mixtures import Mixture
from ..problem.order import BucketOrder, MissingItemsError, OrderLike
from ..problem.requirements import Apart, MaxSize, Near, Parity, Position
from ..runtime.errors import InputError, listing
from .terminal import live_line, say

_MOST_NOTICES = 20  # of those that hold for some groups only


def instance_from(paths: str | list[str], options: Namespace) -> Instance:
    instance: Instance = _read(paths, options)
    for notice in instance.origin.notices:
        say(f"notice: {instance.origin.source}: {notice}")
    return instance


def groups_from(paths: list[str], options: Namespace) -> dict[str, Instance]:
    instances: dict[str, Instance] = _read(paths, options)
    source, labels_of = next(iter(instances.values())).origin.source, defaultdict(list)
    for label, instance in instances.items():
        for notice in instance.origin.notices:
            labels_of[notice].append(label)
    for notice, labels in islice(labels_of.items(), _MOST_NOTICES):
        say(f"notice: {source}{'' if len(labels) == len(instances) else f', in {listing(labels, 3)}'}: {notice}")
    if len(labels_of) > _MOST_NOTICES:
        say(f"notice: {source}: --json has {len(labels_of) - _MOST_NOTICES} further notices")
    return instances


def _read(paths: str | list[str], options: Namespace) -> Any:
    files = paths if isinstance(paths, str) else paths[0] if len(paths) == 1 else list(map(Path, paths))
    with live_line() as status:
        return read(files, progress=status, **reading_options(options))


def reading_options(options: Namespace) -> dict[str, Any]:
    """The keywords of `read` that the command was given."""
    return {name: value for name in READING_OPTIONS if (value := getattr(options, name, None)) not in (None, [], ())}


def objective_from(options: Namespace) -> dict[str, Any]:
    """The keywords that choose the objective."""
    return {name: getattr(options, name) for name in ("objective", "majority", "smooth", "confidence")}


def constraints_from(options: Namespace, instance: Instance) -> list[Any]:
    return constraint_maker(options, instance, instance.names)(instance)


def constraint_maker(options: Namespace, one: Instance, all_names: tuple[str, ...]) -> Callable[[Instance], list[Any]]:
    """Return what gives the constraints for an instance. A table of groups is read once, and may hold `all_names`."""
    if (options.groups is None) != (options.fair is None and options.parity is None):
        raise InputError("--groups and --fair or --parity go together, as in --groups FILE --fair proportional")
    stated: list[Group] = []
    if options.groups is not None:
        stated = side_files.read_groups(options.groups, replace(one, names=all_names), options.encoding)
    common = _on_shape_and_items(options)

    def constraints_for(instance: Instance) -> list[Any]:
        near = [] if options.near is None else [Near(order_from(options.near[0], options, instance), options.near[1])]
        return [*common, *near, *(_on_groups(options, instance, stated) if stated else ())]

    return constraints_for


def _on_shape_and_items(options: Namespace) -> list[Any]:
    constraints: list[Any] = [Buckets(*options.buckets)] if options.buckets else []
    for kind, value in ((Sizes, options.sizes), (EqualSizes, options.equal_sizes), (Top, options.top)):
        if value is not None:
            constraints.append(kind(value))
    if options.strict:
        constraints.append(Strict())
    constraints += [Before(*pair) for pair in options.before] + [Tied(*pair) for pair in options.tied]
    constraints += [Apart(*pair) for pair in options.apart] + [_position(*given) for given in options.position]
    if options.max_size is not None:
        constraints.append(MaxSize(options.max_size))
    return constraints


def _position(item: str, text: str) -> Position:
    low, colon, high = text.partition(":")
    return Position(item, low or None, (high if colon else low) or None)


def _on_groups(options: Namespace, instance: Instance, stated: list[Group]) -> list[Any]:
    present = set(instance.names)
    members = {group.name: [item for item in group.items if item in present] for group in stated}
    groups = [Group(name, tuple(items)) for name, items in members.items() if items]
    parities = [] if options.parity is None else [Parity(group, options.parity) for group in groups]
    if options.fair in (None, "proportional"):
        return [*(proportional(groups) if options.fair else ()), *parities]
    return [*side_files.read_bounds(options.fair, groups, options.encoding), *parities]


def start_from(options: Namespace, instance: Instance) -> OrderLike | None:
    """A start may leave items out."""
    try:
        return None if options.start is None else order_from(options.start, options, instance)
    except MissingItemsError as error:
        return error.ranks


def order_from(text: str, options: Namespace, instance: Instance) -> BucketOrder:
    if _is_file(text):
        return side_files.read_order(text, instance, options.encoding)
    try:
        return instance.order(text)
    except MissingItemsError:
        raise
    except InputError:
        if "|" not in text and " " not in text and ("/" in text or Path(text).suffix):
            raise InputError("there is no such file, and it is not an order either", text) from None
        raise


def mixture_from(text: str, options: Namespace, instance: Instance) -> Mixture:
    if _is_file(text):
        return read_mixture(text, instance, options.encoding)
    if ":" not in text and "|" not in text:
        raise InputError("there is no such file, and it is not a mixture such as '0.6: A | B; 0.4: B | A' either", text)
    return mixture_from_text(text, instance)


def _is_file(text: str) -> bool:
    return text == "-" or (os.path.exists(text) and not os.path.isdir(text))
