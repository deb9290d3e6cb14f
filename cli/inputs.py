"""Turn the command's options into instances, constraints, orders and mixtures."""

import inspect
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..formats.reading import side_files
from ..formats.reading.mixtures import mixture_from_text, read_mixture
from ..formats.reading.read import read
from ..problem.constraints import Before, Buckets, EqualSizes, Sizes, Strict, Tied, Top
from ..problem.fairness import proportional
from ..problem.instance import Instance
from ..problem.mixtures import Mixture
from ..problem.order import BucketOrder
from ..runtime.errors import InputError
from .terminal import live_line, say


def instance_from(paths: str | list[str], options: Namespace) -> Instance:
    flags = [name for name in inspect.signature(read).parameters if name not in ("data", "progress")]
    files = paths if isinstance(paths, str) else paths[0] if len(paths) == 1 else list(map(Path, paths))
    with live_line() as status:
        instance = read(files, progress=status, **{flag: getattr(options, flag) for flag in flags})
    for notice in instance.origin.notices:
        say(f"notice: {instance.origin.source}: {notice}")
    return instance


def constraints_from(options: Namespace, instance: Instance) -> list[Any]:
    constraints: list[Any] = [Buckets(*options.buckets)] if options.buckets else []
    for kind, value in ((Sizes, options.sizes), (EqualSizes, options.equal_sizes), (Top, options.top)):
        if value is not None:
            constraints.append(kind(value))
    if options.strict:
        constraints.append(Strict())
    constraints += [Before(*pair) for pair in options.before] + [Tied(*pair) for pair in options.tied]
    if (options.groups is None) != (options.fair is None):
        raise InputError("--groups and --fair go together, as in --groups FILE --fair proportional")
    if options.groups is not None:
        groups = side_files.read_groups(options.groups, instance, options.encoding)
        in_proportion = options.fair == "proportional"
        constraints += (
            proportional(groups) if in_proportion else side_files.read_bounds(options.fair, groups, options.encoding)
        )
    return constraints


def order_from(text: str, options: Namespace, instance: Instance) -> BucketOrder:
    if _is_file(text):
        return side_files.read_order(text, instance, options.encoding)
    try:
        return instance.order(text)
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
