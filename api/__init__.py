"""The best consensus ranking with ties, with a proof. Names load on first use, which keeps start-up short."""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from obop.exact.certificate import Certificate as Certificate
    from obop.exact.checker.argument import Verdict as Verdict
    from obop.exact.formulation import FORMULATIONS as FORMULATIONS
    from obop.exact.formulation import Formulation as Formulation
    from obop.exact.mip.solvers.backend import MipFigures as MipFigures
    from obop.formats.certificates import verify as verify
    from obop.formats.certificates import write_vipr as write_vipr
    from obop.formats.fetch import fetch as fetch
    from obop.formats.reading.inspection import Inspection as Inspection
    from obop.formats.reading.inspection import inspect as inspect
    from obop.formats.reading.mixtures import read_mixture as read_mixture
    from obop.formats.reading.options import READING_OPTIONS as READING_OPTIONS
    from obop.formats.reading.options import ReadingOption as ReadingOption
    from obop.formats.reading.previews import Preview as Preview
    from obop.formats.reading.previews import preview as preview
    from obop.formats.reading.questions import UnclearError as UnclearError
    from obop.formats.reading.read import read as read
    from obop.formats.reading.side_files import read_best_known as read_best_known
    from obop.formats.reading.side_files import read_bounds as read_bounds
    from obop.formats.reading.side_files import read_groups as read_groups
    from obop.formats.reading.side_files import read_order as read_order
    from obop.formats.reading.side_files import read_submitted as read_submitted
    from obop.formats.stored import load_result as load_result
    from obop.formats.stored import to_dict as to_dict
    from obop.formats.writing.mixture_plots import plot_mixture as plot_mixture
    from obop.formats.writing.plots import plot_matrix as plot_matrix
    from obop.formats.writing.plots import plot_progress as plot_progress
    from obop.formats.writing.plots import plot_shares as plot_shares
    from obop.formats.writing.plots import plot_sweep as plot_sweep
    from obop.formats.writing.plots import plot_tiers as plot_tiers
    from obop.formats.writing.recipes import Recipe as Recipe
    from obop.formats.writing.recipes import recipe as recipe
    from obop.formats.writing.recipes import verification as verification
    from obop.formats.writing.save import render as render
    from obop.formats.writing.save import save as save
    from obop.formats.writing.study_plots import plot_gaps as plot_gaps
    from obop.formats.writing.study_plots import plot_profiles as plot_profiles
    from obop.formats.writing.study_plots import plot_ranks as plot_ranks
    from obop.formats.writing.time_plots import plot_convergence as plot_convergence
    from obop.formats.writing.time_plots import plot_targets as plot_targets
    from obop.heuristics.catalogue import HEURISTICS as HEURISTICS
    from obop.hybrid.additions import add_certificate as add_certificate
    from obop.hybrid.additions import add_stability as add_stability
    from obop.hybrid.algorithms.programs import Program as Program
    from obop.hybrid.algorithms.running import HeuristicResult as HeuristicResult
    from obop.hybrid.algorithms.running import run_heuristic as run_heuristic
    from obop.hybrid.algorithms.running import toolbox as toolbox
    from obop.hybrid.analysis.advice import advise as advise
    from obop.hybrid.analysis.sweep import Sweep as Sweep
    from obop.hybrid.analysis.sweep import sweep as sweep
    from obop.hybrid.analysis.why import Explanation as Explanation
    from obop.hybrid.analysis.why import why as why
    from obop.hybrid.batch.results import Results as Results
    from obop.hybrid.compiling import compile as compile
    from obop.hybrid.long.checkpoint import Checkpoint as Checkpoint
    from obop.hybrid.many import solve_many as solve_many
    from obop.hybrid.mixtures.result import MixtureResult as MixtureResult
    from obop.hybrid.mixtures.solve import mixture as mixture
    from obop.hybrid.models import build_model as build_model
    from obop.hybrid.models import set_start as set_start
    from obop.hybrid.models import solve_model as solve_model
    from obop.hybrid.models import write_model as write_model
    from obop.hybrid.results.facts import Advice as Advice
    from obop.hybrid.results.facts import Evidence as Evidence
    from obop.hybrid.results.facts import Progress as Progress
    from obop.hybrid.results.facts import Stability as Stability
    from obop.hybrid.results.result import Result as Result
    from obop.hybrid.solve import certify as certify
    from obop.hybrid.solve import solve as solve
    from obop.hybrid.study.compare import compare as compare
    from obop.hybrid.study.runs import Run as Run
    from obop.hybrid.study.runs import Submitted as Submitted
    from obop.hybrid.study.statistics import Study as Study
    from obop.hybrid.study.suites import suite as suite
    from obop.problem.chances import chances as chances
    from obop.problem.constraints import Before as Before
    from obop.problem.constraints import Buckets as Buckets
    from obop.problem.constraints import Constraint as Constraint
    from obop.problem.constraints import EqualSizes as EqualSizes
    from obop.problem.constraints import Sizes as Sizes
    from obop.problem.constraints import Strict as Strict
    from obop.problem.constraints import Tied as Tied
    from obop.problem.constraints import Top as Top
    from obop.problem.costs import PairCosts as PairCosts
    from obop.problem.fairness import Count as Count
    from obop.problem.fairness import Group as Group
    from obop.problem.fairness import Share as Share
    from obop.problem.fairness import proportional as proportional
    from obop.problem.families import generate as generate
    from obop.problem.instance import Instance as Instance
    from obop.problem.linear import Linear as Linear
    from obop.problem.mixtures import Component as Component
    from obop.problem.mixtures import Mixture as Mixture
    from obop.problem.order import BucketOrder as BucketOrder
    from obop.problem.profile import Profile as Profile
    from obop.problem.requirements import Apart as Apart
    from obop.problem.requirements import MaxSize as MaxSize
    from obop.problem.requirements import Near as Near
    from obop.problem.requirements import Parity as Parity
    from obop.problem.requirements import Position as Position
    from obop.runtime.errors import ContradictionError as ContradictionError
    from obop.runtime.errors import InputError as InputError


def _modules_by_name() -> dict[str, str]:
    """Read the imports above, which only type checkers and editors carry out."""
    source = ast.parse(Path(__file__).read_bytes())
    imports = (node for node in ast.walk(source) if isinstance(node, ast.ImportFrom))
    return {name.asname: node.module for node in imports for name in node.names if name.asname and node.module}


_MODULE_OF = _modules_by_name()
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'obop' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
