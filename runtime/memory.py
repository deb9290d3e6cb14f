"""Find out how much memory this process may still take.

That is the least that the machine, the resource limits (`ulimit -v` and `-d`) and a container leave. A container kills
a process that takes more, with no MemoryError to catch. So work that needs much memory asks first.
"""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

RESERVE = 60_000_000  # bytes that are kept free for writing the result
_UNCHECKED_BYTES = 8_000_000  # a request up to this size is not worth a look at the system's files

# Linux limits a container's memory through control groups, or cgroups.
_CGROUPS = Path("/sys/fs/cgroup")  # where their folders are
_MEMBERSHIP = Path("/proc/self/cgroup")  # lists the groups of this process


class _CgroupNames(NamedTuple):
    """Where one version of cgroups reports a group's memory, in bytes.

    Attributes
    ----------
    limit_file, usage_file
        The files with the group's limit and with its present usage.
    droppable_entry
        The entry of `memory.stat` for cached files, which count as usage but are dropped when memory is needed.
    """

    limit_file: str
    usage_file: str
    droppable_entry: str


_VERSION_1 = _CgroupNames("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
_VERSION_2 = _CgroupNames("memory.max", "memory.current", "inactive_file")


def available_bytes() -> float:
    """Return the least that the machine, the resource limits and the container leave."""
    return max(0, min([psutil.virtual_memory().available, *_left_by_resource_limits(), *_left_by_cgroups()]))


def require_memory(needed: float, purpose: str) -> None:
    """Raise MemoryError before `needed` more bytes are taken, if they are not there."""
    if needed <= _UNCHECKED_BYTES:
        return
    available = available_bytes()
    if needed > available - RESERVE:
        raise MemoryError(f"{purpose} needs about {needed / 1e9:.2f} GB, and {available / 1e9:.2f} GB are free")


def _left_by_resource_limits() -> Iterator[float]:
    """Yield the bytes left under the limits on address space and on data, where they are set."""
    try:
        import resource
    except ImportError:  # Windows
        return
    for kind, measure in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        soft_limit, _ = resource.getrlimit(kind)
        if soft_limit != resource.RLIM_INFINITY:
            used = getattr(psutil.Process().memory_info(), measure, 0)
            yield soft_limit - used


def _left_by_cgroups() -> Iterator[float]:
    """Yield the bytes left in this process's control group, and in each group that encloses it.

    That includes the root, which is where a container sees its own group.
    """
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers == "":  # version 2 has one tree for all controllers
            root = _CGROUPS
            names = _VERSION_2
        elif "memory" in controllers.split(","):
            root = _CGROUPS / "memory"
            names = _VERSION_1
        else:
            continue
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            yield _left_in_group(root / folder, names)


def _left_in_group(folder: Path, names: _CgroupNames) -> float:
    """Return the bytes left in one control group, or infinity if it sets no limit."""
    try:
        limit = int((folder / names.limit_file).read_text())
        usage = int((folder / names.usage_file).read_text())
    except OSError, ValueError:  # no such group here, or the limit is "max"
        return math.inf
    left = limit - usage
    with suppress(OSError, ValueError, KeyError):
        lines = (folder / "memory.stat").read_text().splitlines()
        statistics = dict(line.split() for line in lines)
        left += int(statistics[names.droppable_entry])
    return left


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector in the block.

    While millions of small lists are made, it would otherwise walk through them again and again.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
