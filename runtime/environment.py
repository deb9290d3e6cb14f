"""Say which machine and which versions this process runs on, as a paper must."""

import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil

_PACKAGES = ("obop", "numpy", "numba", "deap")


@cache
def machine() -> str:
    """Return the processor, the cores, the memory and the system."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    memory = psutil.virtual_memory().total / 2**30
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"


@cache
def versions(*further: str) -> str:
    """Return those of obop, of the packages that its heuristics use, of any further ones, and of Python."""
    packages = (f"{name} {version(name)}" for name in (*_PACKAGES, *further))
    return ", ".join([*packages, f"Python {platform.python_version()}"])
