"""Turn the flags that name algorithms, or set them up, into what `solve` and `compare` take."""

import re
from argparse import Namespace

from ..heuristics.catalogue import CATALOGUE
from ..hybrid.algorithms.calls import split_at_commas
from ..hybrid.algorithms.programs import Program
from ..runtime.errors import InputError


def algorithms_from(options: Namespace) -> dict[str, str | Program]:
    """Those of `--algorithms`, or else all of ours, and every program. An entry may begin with `LABEL=`."""
    programs = _programs_from(options)
    entries = list(CATALOGUE) if options.algorithms is None else split_at_commas(options.algorithms)
    if taken := sorted(programs.keys() & CATALOGUE.keys() & set(entries)):
        raise InputError(f"--program {taken[0]} has the name of one of our heuristics; give it another")
    chosen: dict[str, str | Program] = {}
    for entry in [*entries, *(name for name in programs if name not in entries)]:
        labelled = re.fullmatch(r"([^()=]+?)\s*=\s*(.+)", entry, re.DOTALL)
        label, name = labelled.groups() if labelled else (entry, entry)
        if label in chosen:
            raise InputError(f"two algorithms have the same name, {label!r}")
        chosen[label] = programs.get(name, name)
    return chosen


def heuristic_from(options: Namespace) -> str | Program | None:
    """The one that `--heuristic` names, or else the only program."""
    programs = _programs_from(options)
    if not programs:
        return options.heuristic
    if options.heuristic is None and len(programs) == 1:
        return next(iter(programs.values()))
    if options.heuristic not in programs:
        raise InputError(f"a solve has one heuristic; let --heuristic name one of the programs {', '.join(programs)}")
    return programs[options.heuristic]


def solver_options_from(options: Namespace) -> dict[str, str]:
    """The values stay text, as only the solver knows their types."""
    settings = {}
    for given in options.solver_option:
        name, equals, value = given.partition("=")
        if not (equals and name.strip()):
            raise InputError(f"--solver-option needs NAME=VALUE, as in MIPFocus=1, not {given!r}")
        settings[name.strip()] = value.strip()
    return settings


def _programs_from(options: Namespace) -> dict[str, Program]:
    programs: dict[str, Program] = {}
    for given in options.program:
        name, equals, command = given.partition("=")
        name = name.strip()
        if not (equals and name) or "{" in name:
            raise InputError(f"--program needs NAME=COMMAND, as in 'mine=./anneal {{costs}}', not {given!r}")
        if name in programs:
            raise InputError(f"two programs have the name {name!r}")
        programs[name] = Program(command, name)
    return programs
