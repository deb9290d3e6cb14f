"""The sample files with their right readings, which are model-labelled, and how to compare an instance with one."""

import io
import json
import shlex
from pathlib import Path

import numpy as np

import obop
from obop.cli.arguments import parser
from obop.formats.reading.context import Context

PARSER = parser()
FILES = Path(__file__).parent / "files"
CASES = json.loads((FILES / "expected.json").read_text(encoding="utf-8"))
# Their `flags` state the roles in full, and `first` is what a user would type before that.
STATED_CASES = [
    case | {"files": [FILES / folder / name for name in case["files"]]}
    for folder in ("roles", "tables")
    for case in json.loads((FILES / folder / "expected.json").read_text(encoding="utf-8"))
]


def options_of(flags):
    """The keywords of `read` for words of the command."""
    given = vars(PARSER.parse_args(["inspect", "file", *flags]))
    return {name: value for name, value in given.items() if name in Context.__dataclass_fields__ and value}


def read(table, flags="", **options):
    """Read a table that is written in one line, with " / " between its rows."""
    return obop.read(io.BytesIO(table.replace(" / ", "\n").encode()), **options_of(shlex.split(flags)), **options)


def votes_of(instance):
    rankings = (instance.votes.ranking(at) for at in range(len(instance.votes)))
    return "; ".join(">".join("=".join(sorted(instance.names[r] for r in tier)) for tier in one) for one in rankings)


def expected_matrix(case):
    items = case["items"]
    counts = np.array(case.get("counts", np.zeros((len(items),) * 2)), float)
    for ranking in case.get("rankings", ()):
        place = {items.index(name): at for at, bucket in enumerate(ranking) for name in bucket}
        for r in place:
            for s in place:
                counts[r, s] += (place[r] < place[s]) + (place[r] == place[s]) / 2
    total = counts + counts.T
    return np.divide(counts, total, out=np.full(total.shape, 0.5), where=total > 0)


def is_read_as(instance, case):
    if sorted(instance.names) != sorted(case["items"]):
        return False
    at = [instance.names.index(name) for name in case["items"]]
    return np.allclose(instance.matrix[np.ix_(at, at)], expected_matrix(case))
