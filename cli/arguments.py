"""The command line. This imports nothing heavy, so that `obop --help` is quick."""

import argparse
from typing import Any, NoReturn

from ..problem.notation import printable
from .examples import USAGES
from .flags import (
    HEURISTIC,
    add_common,
    add_comparing,
    add_constraints,
    add_generating,
    add_mixing,
    add_programs,
    add_reading,
    add_search,
    add_solving,
)

_EXIT = """exit status:
  0 an order was returned, or a certificate holds    1 a certificate fails
  2 bad input, or an output that failed              3 infeasible
  4 stopped with no order    70 a fault in obop      130 interrupted"""
_CONFIDENCE = "tiers that the evidence supports: separate a pair from this chance on, such as 0.9"
_MAJORITY = "separate a pair from this share on: 0.5 to below 1 (0.75)"
_ORDER = '"1 3 | 2 4" with names or numbers from 1, or a file that holds an order'


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)} (see {self.prog} --help)\n")


class _CommandParser(_Parser):
    """Lets flags stand between the files and the other arguments, as in `verify FILE --best low CERTIFICATE`."""

    _is_inside = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._is_inside:
            return super().parse_known_args(args, namespace)
        self._is_inside = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._is_inside = False


def _opening(name: str, purpose: str) -> dict[str, Any]:
    """Start a command's help with a short usage line, its purpose and two examples."""
    arguments, *examples = USAGES[name]
    command = f"obop {name}".strip()
    lines = [f"{purpose[0].upper()}{purpose[1:]}.", "", "examples:", *(f"  {example}" for example in examples)]
    return {
        "usage": f"{command} {arguments}",
        "description": "\n".join(lines),
        "epilog": _EXIT,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
    }


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="obop", **_opening("", "find the best consensus ranking with ties, and prove it best"))
    top.add_argument("--version", action="store_true", help="print the version")
    commands = top.add_subparsers(prog="obop", dest="command", metavar="COMMAND", parser_class=_CommandParser)

    def command(name: str, purpose: str, files: str | None = "one") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, **_opening(name, purpose))

        def unless_mixture(text: str | None) -> str | None:
            return argparse.SUPPRESS if name == "mixture" else text

        if files:
            count = {"one": None, "many": "+", "any": "*"}[files]
            sub.add_argument("file", metavar="FILE", nargs=count, help="the data; - for standard input")
            add_reading(sub)
        if files and name not in ("verify", "inspect"):
            sub.add_argument(
                "--objective", default="obop", metavar="NAME", help=unless_mixture("such as kemeny (obop)")
            )
        if files and name != "inspect":
            sub.add_argument("--confidence", metavar="C", help=unless_mixture(_CONFIDENCE))
            sub.add_argument("--majority", metavar="T", help=unless_mixture(_MAJORITY))
            sub.add_argument("--smooth", metavar="K", help="for sparse data: add K imagined comparisons to each pair")
        if name not in ("model", "generate", "fetch", "compile", "app"):
            sub.add_argument("--json", action="store_true", help="print one JSON object")
        return sub

    command("inspect", "show how the data is read, and solve nothing", "many")

    solve = command("solve", "find the best tiers and prove them best", "many")
    add_solving(solve)
    solve.add_argument("--by", metavar="NAME", help="one consensus for each value of this column")
    solve.add_argument("--start", metavar="ORDER", help=f"start from {_ORDER}")
    solve.add_argument("--no-warm-start", action="store_true", help="give the MIP no start")
    solve.add_argument("--heuristic", metavar="NAME", help=f"the first heuristic: {HEURISTIC}")
    add_programs(solve)

    certify = command("certify", "say whether an order is optimal", "many")
    certify.add_argument("--order", required=True, metavar="ORDER", help=_ORDER)
    add_solving(certify)

    verify = command("verify", "check a certificate without a solver", "many")
    verify.add_argument("certificate", metavar="CERTIFICATE")
    verify.add_argument("--objective", metavar="NAME", help="the objective that it must be for, such as obop or kemeny")
    verify.add_argument("--no-constraints", action="store_true", help="it must be for a problem without constraints")
    verify.add_argument("--order", metavar="ORDER", help=f"also say how far this is from the bound: {_ORDER}")
    verify.add_argument("--vipr", metavar="OUT", help="also write the proof in VIPR, for a checker of others")
    add_constraints(verify, "the constraints that it must be for")

    why = command("why", "say why an item is before, tied with or after another", "many")
    why.add_argument("first", metavar="A", help="an item's name, or its number from 1")
    why.add_argument("second", metavar="B")
    add_constraints(why)
    add_search(why)

    sweep = command(
        "sweep", "solve for every number of buckets, every top size, or a falling majority or confidence", "many"
    )
    sweep.add_argument("--over", required=True, choices=("buckets", "top", "majority", "confidence"))
    add_common(sweep)

    add_mixing(command("mixture", "fit several weighted orders, for voters who split into camps", "many"))

    add_comparing(command("compare", "compare algorithms against proven optima", "any"))

    add_generating(command("generate", "write a random instance of a known family", None))

    model = command("model", "write the MIP as an LP or MPS file")
    model.add_argument("out", metavar="OUT", help="a name that ends in .lp or .mps")
    model.add_argument("--formulation", default="linear", metavar="NAME", help="such as linear, paper or assignment")
    model.add_argument("--start-file", metavar="OUT.sol", help="also write a start")
    readers = ("highs", "gurobi", "cplex", "xpress", "scip")
    model.add_argument("--start-format", choices=readers, default="highs", help="the solver that is to read the start")
    model.add_argument("--start", metavar="ORDER", help=f"for --start-file, in place of a heuristic's: {_ORDER}")
    add_constraints(model)

    app = command("app", "open a local page: drop a file, point at its columns, get tiers", None)
    app.add_argument("file", nargs="?", metavar="FILE", help="the data that the page starts with")
    app.add_argument("--port", type=int, default=0, metavar="N", help="by default any free one")
    app.add_argument("--no-browser", action="store_true", help="only print the address")

    compiling = command("compile", "compile all kernels now, for an image or a cluster's workers", None)
    compiling.add_argument("--workers", type=int, metavar="N", help="processes; by default one for each core, up to 4")

    fetch = command("fetch", "download a dataset from PrefLib and list its files", None)
    fetch.add_argument("dataset", nargs="+", metavar="DATASET", help="such as boxing, 42 or 00042_boxing")
    fetch.add_argument("--to", metavar="FOLDER", help="instead of the user's cache folder")
    fetch.add_argument("--base-url", metavar="URL", help="where the archives are, for a mirror")
    return top
