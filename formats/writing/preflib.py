"""Write an instance's ballots in PrefLib's format."""

from collections import Counter

import numpy as np

from ...problem.instance import Instance


def preflib_kind(instance: Instance) -> str:
    """Return the data type that its ballots need: strict or with ties, and complete or incomplete."""
    votes = instance.votes
    assert votes is not None
    lengths = np.diff(votes.offsets)
    has_ties = (votes.places[votes.offsets[1:] - 1] < lengths - 1).any()
    return f"{'t' if has_ties else 's'}o{'c' if (lengths == instance.size).all() else 'i'}"


def to_preflib(instance: Instance) -> str:
    """Return the file's text. The instance must be a generated one, whose ballots all weigh 1 and are not empty."""
    votes = instance.votes
    assert votes is not None
    counts = Counter(",".join(map(_bucket, votes.ranking(ballot))) for ballot in range(len(votes)))
    header = {
        "TITLE": instance.origin.source,
        "DATA TYPE": preflib_kind(instance),
        "MODIFICATION TYPE": "synthetic",
        "NUMBER ALTERNATIVES": instance.size,
        "NUMBER VOTERS": len(votes),
        "NUMBER UNIQUE ORDERS": len(counts),
    } | {f"ALTERNATIVE NAME {number}": name for number, name in enumerate(instance.names, 1)}
    lines = [f"# {key}: {value}" for key, value in header.items()]
    lines += [f"{count}: {ranking}" for ranking, count in counts.most_common()]
    return "\n".join(lines) + "\n"


def _bucket(items: list[int]) -> str:
    numbers = ",".join(str(item + 1) for item in sorted(items))
    return numbers if len(items) == 1 else f"{{{numbers}}}"
