"""The groups of flags that the commands are made of."""

import argparse
from typing import Any

from ..formats.reading.options import READING_OPTIONS, ReadingOption
from ..runtime.wording import flag_of

HEURISTIC = (
    "pivot, lia, borda, local, ils, es, memetic, brkga, ga, anneal or module:function, with any parameters as in "
    "memetic(max_size=30)"
)


def add_reading(command: argparse.ArgumentParser) -> None:
    """Add a flag for each reading option. Only `solve` has `--by`, which it adds itself."""
    group = command.add_argument_group("reading the file")
    for name, option in READING_OPTIONS.items():
        if name != "by":
            group.add_argument(flag_of(name), **_keywords_for(option))


def _keywords_for(option: ReadingOption) -> dict[str, Any]:
    """Translate an option for `add_argument`."""
    by_kind: dict[str, dict[str, Any]] = {
        "text": {},
        "texts": {"action": "append"},
        "pair": {"nargs": 2, "action": "extend" if option.more_pairs else "store"},
        "number": {"type": int},
        "switch": {"action": "store_true"},
    }
    keywords = by_kind[option.kind]
    text = option.meaning + ("; repeatable" if option.is_repeatable else "")
    if option.placeholders:
        keywords["metavar"] = option.placeholders if option.kind == "pair" else option.placeholders[0]
    if option.choices:
        keywords["choices"] = option.choices
        text += f": {', '.join(option.choices)}" if option.placeholders else ""
    return keywords | {"help": text.replace("%", "%%")}


def add_constraints(command: argparse.ArgumentParser, title: str | None = "constraints") -> None:
    """Without a title they stay out of the help, for a command that takes them only to say why they do not apply."""
    group = command.add_argument_group(title)

    def add(flag: str, help: str, **options: Any) -> None:
        group.add_argument(flag, help=help if title else argparse.SUPPRESS, **options)

    add("--buckets", type=_bucket_range, metavar="P|A:B", help="the number of buckets, or a range")
    add("--sizes", type=_sizes, metavar="1,3,4", help="the buckets' sizes, first to last")
    add("--equal-sizes", type=int, metavar="Q", help="Q items in every bucket")
    add("--top", type=int, metavar="K", help="rank K items, and tie the rest last")
    add("--strict", action="store_true", help="no ties")
    add("--before", nargs=2, action="append", default=[], metavar=("A", "B"), help="A is ahead of B; repeatable")
    add("--tied", nargs=2, action="append", default=[], metavar=("A", "B"), help="A ties with B; repeatable")
    add("--apart", nargs=2, action="append", default=[], metavar=("A", "B"), help="A and B are not tied; repeatable")
    position = "A's position is in the range, such as 1:10, 5: or 3; repeatable"
    add("--position", nargs=2, action="append", default=[], metavar=("A", "RANGE"), help=position)
    add("--max-size", type=int, metavar="K", help="at most K items in a bucket, but for the tail of --top")
    add("--near", nargs=2, metavar=("ORDER", "D"), help="within the distance D of an order, or of one in a file")
    add("--groups", metavar="FILE", help="a table with the columns item and group")
    add("--fair", metavar="proportional|FILE", help="each group's share of every prefix, or a table of bounds")
    add("--parity", metavar="D", help="each group wins half of its pairs with other items, give or take D")


def add_search(command: argparse.ArgumentParser, limit_help: str = "") -> None:
    add = command.add_argument
    add("--time-limit", type=float, metavar="S", help=f"stop with the best so far after S seconds{limit_help}")
    add("--seed", type=int, default=0, metavar="N")
    add("--threads", type=int, metavar="N")


def _add_table_and_plot(command: argparse.ArgumentParser) -> None:
    command.add_argument("--csv", metavar="OUT", help="write the result as a table")
    command.add_argument("--plot", metavar="OUT.png", help="draw the result; also .svg and .pdf")


def add_common(command: argparse.ArgumentParser) -> None:
    add_constraints(command)
    add_search(command)
    _add_table_and_plot(command)


def add_mixing(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--orders", type=int, metavar="G", help="the most orders to mix; by default as many as --start has")
    add("--start", metavar="MIXTURE", help='value and improve "0.6: 1 | 2 3; 0.4: 3 | 1 2", or a file with a mixture')
    add_search(command, " (60 for two or more orders; inf for no limit)")
    _add_table_and_plot(command)
    add("--report", metavar="OUT.html", help="write a self-contained page")
    add("--engine", choices=("auto", "mip"), default="auto", help="mip goes from the heuristic straight to the MIP")
    add_constraints(command, None)


def add_solving(command: argparse.ArgumentParser) -> None:
    add_common(command)
    add = command.add_argument
    add("--report", metavar="OUT.html", help="write a self-contained page")
    add("--certificate", metavar="OUT", help="write a proof that obop verify checks")
    add("--vipr", metavar="OUT", help="write the proof in VIPR, for a checker of others")
    add("--stability", type=int, metavar="N", help="solve N resamples of the votes, for each item's range of positions")
    add("--all-optima", action="store_true", help="list all optimal orders")
    add("--max-optima", type=int, default=1000, metavar="N", help="list at most N (default 1000)")
    engine = "mip has a MIP solver make the proof, from the heuristic's order; the dual method first picks its rows"
    add("--engine", choices=("auto", "mip"), default="auto", help=engine)
    add("--formulation", default="auto", metavar="NAME", help="solve this MIP as it stands, such as paper or linear")
    add("--solver", default="highs", metavar="NAME", help="gurobi, cplex, xpress, scip, or one that Pyomo knows")
    add("--solver-option", action="append", default=[], metavar="NAME=VALUE", help="the MIP solver's own; repeatable")
    add("--solver-log", metavar="FILE", help="write the MIP solver's own log; - for standard error")
    add("--checkpoint", metavar="FILE", help="go on from this file if it exists, and keep it up to date")
    add("--workers", type=int, metavar="N", help="local processes that share the branching of a hard problem")
    add("--scheduler", metavar="ADDRESS", help="an existing Dask cluster, in place of local processes")


def add_programs(command: argparse.ArgumentParser) -> None:
    meaning = "a program as an algorithm; {costs}, {seed} and {seconds} in its command are replaced; repeatable"
    command.add_argument("--program", action="append", default=[], metavar="NAME=COMMAND", help=meaning)


def add_generating(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("family", metavar="FAMILY", help="mallows, planted, sparse, tournament or league")
    add("out", metavar="OUT", help="the file to write, in PrefLib's format; - for standard output")
    add("--items", type=int, required=True, metavar="N")
    add("--voters", type=int, metavar="M", help="by default 5; for sparse N; for matches 1 round of all pairs")
    add("--seed", type=int, default=0, metavar="S")
    add("--noise", type=float, metavar="X", help="how far the voters stray from the true order")
    add("--buckets", type=int, metavar="K", help="for planted: the true buckets (default 5)")
    add("--length", type=int, metavar="K", help="for sparse: the items that each voter ranks (default 10)")


def add_comparing(command: argparse.ArgumentParser) -> None:
    add_constraints(command)
    add = command.add_argument
    add("--suite", metavar="NAME", help="instances that ship with obop, beside any files: hard")
    add("--algorithms", metavar="A,B", help=f"each is solve, mip(…), or a heuristic: {HEURISTIC}")
    add_programs(command)
    add("--seeds", type=int, default=5, metavar="N", help="runs of each algorithm on each file (default 5)")
    add("--time-limit", type=float, metavar="S", help="for each run")
    add("--evaluations", type=int, metavar="N", help="for each run; gives repeatable results")
    add("--proof-time-limit", type=float, default=60, metavar="S", help="for each file's optimum (default 60)")
    add("--run-timeout", type=float, metavar="S", help="kill a run after S seconds")
    add("--results", metavar="FILE", help="results made elsewhere: a table of instance, algorithm and order")
    add("--best-known", metavar="FILE", help="for unproven optima: a table of instance and best_known")
    add("--log", metavar="FILE", help="keep the runs here, and resume from them")
    add("--bundle", metavar="DIR", help="write all that a referee needs to check the values and the optima")
    add("--workers", type=int, metavar="N", help="local processes")
    add("--scheduler", metavar="ADDRESS", help="use an existing Dask cluster")
    add("--csv", metavar="OUT", help="write a row for each run")
    add("--summary-csv", metavar="OUT", help="write a row for each algorithm")
    add("--traces", metavar="OUT", help="write a row for each improvement of each run")
    add("--latex", metavar="OUT", help="write the tables for LaTeX")
    add("--plot", metavar="OUT.png", help="draw the gaps")
    add("--convergence", metavar="OUT.png", help="draw the mean gap over time")
    add("--targets", metavar="OUT.png", help="draw the share of targets reached over time")
    add("--diagram", metavar="OUT.png", help="draw the critical-difference diagram")
    add("--report", metavar="OUT.html", help="write a self-contained page")


def _whole_numbers(text: str, separator: str, example: str) -> tuple[int, ...]:
    try:
        return tuple(int(part) for part in text.split(separator))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected whole numbers, as in {example}, not {text!r}") from None


def _bucket_range(text: str) -> tuple[int, ...]:
    if len(ends := _whole_numbers(text, ":", "3 or 2:5")) > 2:
        raise argparse.ArgumentTypeError(f"a range has two ends, not {text!r}")
    return ends


def _sizes(text: str) -> tuple[int, ...]:
    return _whole_numbers(text, ",", "1,3,4")
