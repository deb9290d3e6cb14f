"""What the benchmarks share: the reference table, options, and writing a page of results."""

import argparse
import csv
import json
import os
import platform
import re
import resource
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import obop
from obop.runtime.files import write_text

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Row:
    """One problem of the paper's tables."""

    fields: dict[str, str]
    folder: Path

    def __getitem__(self, column: str) -> str:
        return self.fields.get(column, "")

    @property
    def path(self) -> Path:
        return self.folder / self["file"]

    @property
    def expected(self) -> float:
        return float(self["recomputed"] or self["published"])

    def matches(self, value: float | None) -> bool:
        return value is not None and abs(value - self.expected) <= (1e-6 if self["recomputed"] else 0.00501)

    @property
    def variant(self) -> str:
        named = [f"{column} {self[column]}" for column in ("buckets", "sizes", "top", "groups") if self[column]]
        return ", ".join(named)

    def constraints(self) -> list[Any]:
        size, found = int(self["items"]), list[Any]()
        if self["buckets"]:
            found.append(obop.Buckets(*map(int, self["buckets"].split(":"))))
        if self["sizes"]:
            found.append(obop.Sizes(tuple(map(int, self["sizes"].split()))))
        if self["top"]:
            found.append(obop.Top(int(self["top"])))
        if self["groups"]:
            groups: dict[str, list[int]] = {}
            for item in range(1, size + 1):
                groups.setdefault(str(item % 3 if self["groups"] == "residue" else 5 * item > 4 * size), []).append(
                    item
                )
            found += obop.proportional(groups)
        return found


def options(purpose: str | None, data: bool = True, **defaults: Any) -> argparse.Namespace:
    """Parse the data folder, `--out`, and one flag for each default."""
    parser = argparse.ArgumentParser(description=purpose)
    if data:
        parser.add_argument("data", type=Path, help="the data folder")
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "results", help="where the page goes")
    for name, default in defaults.items():
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=str if default is None else type(default), default=default
        )
    parsed = parser.parse_args()
    if data and not reference_rows(parsed.data):
        parser.error(f"{parsed.data} holds none of the paper's instances; see docs/benchmarks.md")
    return parsed


def reference_rows(folder: Path) -> list[Row]:
    """The rows of the folder's `reference.csv`; without one, the published values for the files that it holds."""
    if (folder / "reference.csv").is_file():
        with (folder / "reference.csv").open(encoding="utf-8") as file:
            return [Row(fields, folder) for fields in csv.DictReader(file)]
    rows = []
    published = json.loads(Path(__file__).with_name("published.json").read_text(encoding="utf-8"))
    for name, entry in published["instances"].items():
        shared = {"instance": name, "file": entry["file"], "items": str(entry["items"]), "check": "none"}
        shared["published_seconds"] = str(entry.get("seconds", ""))
        if "best_heuristic" in entry:
            shared["note"] = f"best published heuristic value {entry['best_heuristic']:.2f}"
        for variant, value in entry["values"].items():
            columns = dict(part.split(" ", 1) for part in variant.split(", ") if part)
            rows.append(Row(shared | columns | {"published": f"{value:.2f}"}, folder))
    return [row for row in rows if row.path.is_file()]


def first_table(folder: Path) -> list[Row]:
    """The 45 instances of the paper's first table."""
    return [row for row in reference_rows(folder) if row["published_seconds"]]


def warm_up() -> None:
    """Load the libraries once, so that no measurement pays for an import."""
    instance = obop.read(ROOT / "examples" / "lunch.txt")
    obop.solve(instance, engine="mip", heuristic="memetic")


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def peak_megabytes(of_children: bool = False) -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN if of_children else resource.RUSAGE_SELF)
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))


def write_page(out: Path, title: str, arguments: str, *blocks: str) -> None:
    """Write the page that is named after the running script, with its command and the hardware."""
    script, cpu_info = Path(sys.argv[0]).stem, Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu_info.read_text()) if cpu_info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "pyomo", "highspy"))
    machine = (
        f"{os.cpu_count()} cores ({model[1] if model else platform.machine()}), Python {platform.python_version()}"
    )
    origin = f"Written by `{f'python benchmarks/{script}.py {arguments}'.strip()}` on {machine}, {libraries}."
    out.mkdir(parents=True, exist_ok=True)
    page = "\n\n".join([f"# {title}", origin, *blocks]) + "\n"
    write_text(out / f"{script}.md", page)
    print(page)
