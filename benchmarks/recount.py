"""Count the values of the stored orders again, from the data files and with the standard library alone.

A stored order has its data file and its value on the first line. Each further line is a bucket, with items from 1.
"""

import argparse
import sys
from itertools import combinations
from pathlib import Path

Buckets = list[list[int]]  # of items from 0


def crossings(text: str, buckets: Buckets) -> tuple[int, int]:
    """Return a PACE graph's number of items, and its crossings with the free vertices in this sequence."""
    header, *edges = (line.split() for line in text.splitlines() if line.strip() and not line.startswith("c"))
    fixed, free = int(header[2]), int(header[3])
    position = {item: at for at, item in enumerate(item for bucket in buckets for item in bucket)}
    ends = [(int(edge[0]), position[int(edge[1]) - fixed - 1]) for edge in edges if len(edge) == 2]
    return free, sum((a - b) * (r - s) < 0 for (a, r), (b, s) in combinations(ends, 2))


def forward_flow(text: str, buckets: Buckets) -> tuple[int, int]:
    """Return a matrix's number of items, and its sum above the diagonal with the items in this sequence."""
    size, *flows = map(int, text.split())
    sequence = [item for bucket in buckets for item in bucket]
    return size, sum(flows[r * size + s] for r, s in combinations(sequence, 2))


def weight_within(text: str, buckets: Buckets) -> tuple[int, int]:
    """Return a CP-Lib file's number of items, and the sum of its weights within the buckets."""
    size, *weights = map(int, text.split())
    weight = dict(zip(combinations(range(size), 2), weights, strict=True))
    return size, sum(weight[pair] for bucket in buckets for pair in combinations(sorted(bucket), 2))


COUNTS = {"pace": crossings, "exiobase": forward_flow, "partitions": weight_within}


def holds(path: Path, data: Path) -> bool:
    first, *lines = path.read_text().splitlines()
    data_file, stated = first.split()
    buckets = [[int(item) - 1 for item in line.split()] for line in lines]
    size, value = COUNTS[data_file.partition("/")[0]]((data / data_file).read_text(), buckets)
    is_right = value == int(stated) and sorted(item for bucket in buckets for item in bucket) == list(range(size))
    print(f"{data_file}: {value}, {'as stated' if is_right else f'but the file states {stated}, or is no order'}")
    return is_right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the data folder")
    parser.add_argument("--records", type=Path, default=Path(__file__).with_name("records"))
    given = parser.parse_args()
    verdicts = [holds(path, given.data) for path in sorted(given.records.glob("*.txt"))]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
