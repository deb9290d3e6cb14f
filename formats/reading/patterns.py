"""Match the patterns of options against headers and names."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase


def matching(names: Sequence[Sequence[str]], patterns: Iterable[str]) -> list[int]:
    """Which entries a pattern matches, under any of their names. A name that is given as it stands is no pattern."""
    found: set[int] = set()
    for pattern in patterns:
        exact = [at for at, aliases in enumerate(names) if pattern in aliases]
        lower = pattern.casefold()
        found.update(
            exact or (at for at, aliases in enumerate(names) if any(fnmatchcase(a.casefold(), lower) for a in aliases))
        )
    return sorted(found)


def match_all(names: Sequence[str], patterns: Iterable[str]) -> bool:
    """Whether each pattern matches one of the names."""
    entries = [[name] for name in names]
    return all(matching(entries, [pattern]) for pattern in patterns)
