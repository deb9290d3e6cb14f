"""Cells that hold several names, which --split takes apart."""

import numpy as np

from ..context import Context
from .ballots import Ballots, missing_marks, number_items
from .mentions import parts_in_turn


def names_in(cell: str, separator: str) -> list[str]:
    return [part.strip() for part in cell.split(separator) if part.strip()]


def with_tied_parts(ballots: Ballots, context: Context) -> Ballots:
    """Put the parts of each name in its place, where they tie."""
    assert context.split
    marks = missing_marks(context)
    parts = [[part for part in names_in(name, context.split) if part.casefold() not in marks] for name in ballots.names]
    entries = ballots.entries
    part_counts = np.array([len(some) for some in parts])
    first_lines = np.full(len(parts), entries.line.max(initial=0))
    np.minimum.at(first_lines, entries.item, entries.line)
    mentions = [part for some in parts for part in some]
    names, item_of_part = number_items(mentions, first_lines.repeat(part_counts).tolist(), context)

    # Each entry is repeated once for each of its parts.
    source = np.arange(entries.item.size).repeat(part_counts[entries.item])
    part_numbers, _ = parts_in_turn(part_counts, entries.item)
    split_entries = entries.only(source)._replace(item=item_of_part[part_numbers])
    return ballots._replace(names=names, entries=split_entries, rows=ballots.rows[source])
