"""The families of MIP solvers, and the names of the options by which each takes what a solve needs."""

import re
from typing import Any, NamedTuple

_LARGEST_SEED = 2_000_000_000  # that all of them take


class Family(NamedTuple):
    """One solver, under all the names that Pyomo has for it.

    Attributes
    ----------
    package, session
        Its Python package, and our module that drives that. With those, the start goes in through the package's own
        call. Without them it goes through Pyomo, if that can pass one.
    time_limit, threads, seed, absolute_gap
        The names of those options. None if it has no such option, or is stopped in another way.
    zero_gap
        The options that make it close the gap fully. A solver's default relative gap proves nothing.
    unsafe
        Matches the options, in lower case, with which the bound that it reports may be false.
    adds_rows_in_its_tree
        Whether rows on demand go in through a callback. Otherwise each batch of them starts the solver again.
    solves_relaxations
        Whether rows on demand are first collected from linear relaxations.
    """

    name: str
    package: str | None
    session: str | None
    time_limit: str | None
    threads: str | None
    seed: str | None
    absolute_gap: str | None
    zero_gap: dict[str, Any]
    unsafe: str
    adds_rows_in_its_tree: bool = False
    solves_relaxations: bool = True

    def options(self, threads: int, seed: int) -> dict[str, Any]:
        """Return the options for a run, but for the time limit and the absolute gap."""
        wanted = {self.threads: threads, self.seed: seed % _LARGEST_SEED}
        return self.zero_gap | {name: value for name, value in wanted.items() if name is not None}

    def is_unsafe(self, option: str) -> bool:
        return re.search(self.unsafe, option.lower()) is not None


FAMILIES = {
    family.name: family
    for family in (
        Family(
            name="highs",
            package="highspy",
            session="highs",
            time_limit=None,  # it counts all runs together, so a callback stops it
            threads="threads",
            seed="random_seed",
            absolute_gap="mip_abs_gap",
            zero_gap={"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-7},
            unsafe="tolerance|objective_|infinite_|matrix_value|_scale$|solve_relaxation|^solver$|crossover|^read_",
        ),
        Family(
            name="gurobi",
            package="gurobipy",
            session="gurobi",
            time_limit="TimeLimit",
            threads="Threads",
            seed="Seed",
            absolute_gap="MIPGapAbs",
            zero_gap={"MIPGap": 0.0},
            unsafe="cutoff|tol$|objscale|target|crossover|lazyconstraints|settings",
            adds_rows_in_its_tree=True,
        ),
        Family(
            name="cplex",
            package="cplex",
            session="cplex",
            time_limit="timelimit",
            threads="threads",
            seed="randomseed",
            absolute_gap="mip.tolerances.absmipgap",
            zero_gap={"mip.tolerances.mipgap": 0.0},
            unsafe="tol(?!erances.(abs)?mipgap)|obj|cutoff|crossover|solutiontype|target",
        ),
        Family(
            name="xpress",
            package="xpress",
            session="xpress",
            time_limit="timelimit",
            threads="threads",
            seed="randomseed",
            absolute_gap="mipabsstop",
            zero_gap={"miprelstop": 0.0, "miprelcutoff": 0.0, "mipaddcutoff": 0.0},
            unsafe="tol|cutoff|obj|crossover|^bar.*stop|stopstage",
        ),
        Family(
            name="scip",
            package="pyscipopt",
            session="scip",
            time_limit="limits/time",
            threads="lp/threads",  # its tree has one thread
            seed="randomization/randomseedshift",
            absolute_gap="limits/absgap",
            zero_gap={"limits/gap": 0.0},
            unsafe="^numerics/|^lp/check|dualreds|symmetry|^constraints/components/|^reoptimization/",
            adds_rows_in_its_tree=True,
            solves_relaxations=False,
        ),
        # These two say "optimal" within any gap, and CBC takes abbreviations. So their harmless options are listed.
        Family(
            name="cbc",
            package=None,
            session=None,
            time_limit=None,  # Pyomo passes it
            threads=None,  # not every build has them
            seed=None,
            absolute_gap=None,
            zero_gap={"ratioGap": 0},
            unsafe="^(?!sec|threads|random|cuts$|heur|presolve|preprocess|log|maxn|strategy|strong)",
        ),
        Family(
            name="glpk",
            package=None,
            session=None,
            time_limit=None,  # Pyomo passes it
            threads=None,
            seed=None,
            absolute_gap=None,
            zero_gap={"mipgap": 0},
            unsafe="^(?!tmlim|seed|cuts$|gomory|mir$|cover|clique|fpump|pcost|dfs|bfs|bestb|bestp)",
        ),
    )
}

# For a solver that is not listed, only the bound that it reports counts, and only under its default options.
UNKNOWN = Family("", None, None, None, None, None, None, {}, unsafe="")


def family_of(solver: str) -> Family:
    """Return the family of a name such as `gurobi`, `gurobi_persistent` or `appsi_gurobi`."""
    return next((family for name, family in FAMILIES.items() if name in solver.split("_")), UNKNOWN)
