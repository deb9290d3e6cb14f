"""What the heuristic found, what the MIP solver was given, and what it did with that."""

from ...exact.mip.solvers.backend import MipFigures
from .facts import Facts
from .text import count_in_words, number


def on_the_mip(result: Facts) -> list[str]:
    """Tell the story in a sentence or two, if a solve with an order has reached the MIP."""
    if "mip" not in result.stages or result.mip_runs is None or result.objective is None:
        return []
    return [" ".join([*_before_the_solver(result), _the_solver(result)])]


def figures_in_words(mip: MipFigures) -> str:
    """The solver's name, and the figures that it has told."""
    counts = {"row": mip.rows, "column": mip.columns, "node": mip.nodes}
    told = [count_in_words(count, noun) for noun, count in counts.items() if count is not None]
    root = [] if mip.root_bound is None else [f"root bound {number(mip.root_bound)}"]
    return ", ".join([mip.solver, *told, *root])


def _before_the_solver(result: Facts) -> list[str]:
    first = result.heuristic_objective
    if first is None:
        return []
    origin = "The given order has the value" if "start" in result.stages else "The heuristic found an order of value"
    # Without a run of the solver, any gain is from the work that prepares its model.
    prepared = result.mip_start if result.mip_runs else result.objective
    if not result.mip_runs and result.found_by == "heuristic" and result.status != "optimal":
        prepared = None  # a rough order that stood in at the end
    if prepared is not None and prepared < first:
        return [f"{origin} {number(first)}, which became {number(prepared)} while the model was prepared."]
    return [f"{origin} {number(first)}."]


def _the_solver(result: Facts) -> str:
    is_proven = result.proved_by == "mip"
    if not result.mip_runs:
        if is_proven:
            return "The MIP's linear relaxation then proved it optimal, so the solver needed no start."
        if result.status == "optimal":
            return "The dual method, which prepares the model, then proved it optimal, so the solver did not run."
        if result.mip is None:
            return "The MIP solver did not run."
        return "The solve ended within the MIP's linear relaxations, which take no start."
    if result.mip_start is None:
        opening = "The MIP solver got no start,"
        gain = f"found an order of value {number(result.objective)}"
    else:
        opening = "The MIP solver started from that order,"
        gain = f"improved it to {number(result.objective)}"
    is_improved = result.found_by == "mip" and result.objective != result.mip_start
    if is_improved:
        return f"{opening} {gain}, and proved that optimal." if is_proven else f"{opening} and {gain} without a proof."
    if is_proven:
        return f"{opening} and proved {'it' if result.objective == result.mip_start else 'the best order'} optimal."
    return f"{opening} and neither improved on the best order nor proved it optimal."
