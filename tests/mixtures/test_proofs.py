from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from mixture_oracle import all_mixtures, all_orders, best_fits, value_of_result
from samples import hard_instance, matrices, noisy_instance, random_matrix

import obop
from obop.exact.mip.solvers.embedded import Embedded
from obop.exact.mixtures import nodes, regions, tree
from obop.exact.mixtures.bounds import MixtureBounds
from obop.exact.mixtures.cycles import bound_by_cycles, has_strong_cycles
from obop.exact.mixtures.messages import sweep
from obop.exact.mixtures.model import MixtureDraft, solve_mip
from obop.exact.mixtures.states import joint_signs, transitivity
from obop.exact.mixtures.weights import best_weights
from obop.problem.mixtures import margins_of
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers

SEEDS = st.integers(0, 10**6)
CYCLE = np.array([[0.5, 1, 0], [0, 0.5, 1], [1, 0, 0.5]])


def poor_bounds(instance, count):
    """The incumbent ties everything."""
    return MixtureBounds(margins_of(instance), instance.names, count, Clock())


def branch(bounds, most_steps=10**9):
    search = tree.MixtureTree(bounds, Workers())
    while search.can_rise and not bounds.closed and most_steps:
        search.step()
        most_steps -= 1
    return bounds


def relaxation(instance, count):
    return Embedded(MixtureDraft(margins_of(instance), count, Clock()), 1, 0).run(True, False, lambda *_: None).bound


@pytest.mark.parametrize("most, count, draws", [(4, 2, 8), (3, 3, 8), (3, 4, 3)])
def test_agreement_with_brute_force_from_any_incumbent(most, count, draws):
    @examples(draws)
    @given(matrices(most - 1, most))
    def agrees(matrix):
        instance, mixtures = obop.Instance.from_matrix(matrix), all_mixtures(matrix, count)
        optimum, result = mixtures[0][0], obop.mixture(instance, count)
        assert (result.status, result.lower_bound) == ("optimal", result.objective)
        assert result.objective == pytest.approx(optimum, abs=1e-6) == value_of_result(matrix, result)
        runner_up = next((one for one in mixtures if one[0] > optimum + 1e-5), mixtures[-1])
        for _, weights, orders in (mixtures[-1], runner_up):
            bounds = poor_bounds(instance, count)
            bounds.keep(obop.Mixture.tidied(np.array(orders), weights, instance.names))
            assert branch(bounds).closed and bounds.upper == pytest.approx(optimum, abs=1e-6)

    agrees()


@examples(6)
@given(matrices(3, 4))
def test_the_mip_agrees_with_the_tree(matrix):
    instance = obop.Instance.from_matrix(matrix)
    bounds = poor_bounds(instance, 2)
    solve_mip(bounds, 1, 0)
    assert bounds.closed and bounds.upper == pytest.approx(branch(poor_bounds(instance, 2)).upper, abs=1e-6)


@examples(10)
@given(matrices(5, 7), st.booleans())
def test_the_tree_alone_finds_what_the_whole_search_proves(matrix, keeps_messages):
    instance = obop.Instance.from_matrix(matrix)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tree, "_KEPT_MESSAGES", 10**9 * keeps_messages)
        alone = branch(poor_bounds(instance, 2))
    assert alone.closed and alone.upper == pytest.approx(obop.mixture(instance, 2).objective, abs=1e-6)


@examples(8)
@given(SEEDS, st.sampled_from([(4, 1), (4, 2), (3, 3)]))
def test_a_sweep_bounds_any_costs_and_keeps_every_state_below_its_goal(seed, shape):
    (size, count), random = shape, np.random.default_rng(seed)
    second, first = np.tril_indices(size, -1)
    digits = np.array([1 + np.sign(np.subtract(*np.array(ranks)[[first, second]])) for ranks in all_orders(size)])
    states = np.array([3 ** np.arange(count)[::-1] @ np.array(choice) for choice in product(digits, repeat=count)])
    costs, pairs = random.random((len(first), 3**count)), np.arange(len(first))
    values = costs[pairs, states].sum(axis=1)
    arrays = costs, random.normal(size=(len(first), size, 3**count)), np.zeros(len(first)), np.zeros(costs.shape)
    bounds = [sweep(transitivity(count), *arrays, np.inf) for _ in range(20)]
    assert max(bounds) <= values.min() + 1e-9 and bounds[-1] >= costs.min(axis=1).sum() - 1e-3
    goal = np.sort(values)[2]
    sweep(transitivity(count), *arrays, goal + 1e-9)
    assert np.isinf(costs).any() and np.isfinite(costs[pairs, states[values <= goal]]).all()


@examples(8)
@given(SEEDS, st.integers(2, 4))
def test_splitting_regions_keeps_the_best_weights_of_any_orders(seed, count):
    matrix, random = random_matrix(5, seed), np.random.default_rng(seed)
    orders = random.integers(4, size=(count, 5))
    (value,), (weights,) = best_fits(matrix, [tuple(map(tuple, orders))])
    first, second = np.triu_indices(5, 1)
    signs, margins = np.sign(orders[:, second] - orders[:, first])[np.argsort(-weights)], 2 * matrix[first, second] - 1
    alive = (joint_signs(count) == signs.T[:, None]).all(axis=2) | (random.random((10, 3**count)) < 0.3)
    open_regions, least = [regions.Region.whole(count)], np.inf
    while open_regions and least > value + 1e-7:
        region = open_regions.pop()
        low, high = (region.points @ signs).min(axis=0), (region.points @ signs).max(axis=0)
        if region.is_point:
            least = min(least, np.abs(margins - low).sum())
        elif np.maximum(np.maximum(low - margins, margins - high), 0).sum() < value + 1e-7:
            open_regions += region.split(margins, alive)
    assert least == pytest.approx(value, abs=1e-7)


@given(SEEDS, st.integers(1, 5))
def test_the_best_weights_come_with_a_tight_bound(seed, count):
    matrix, orders = random_matrix(6, seed), np.random.default_rng(seed).integers(4, size=(count, 6))
    (value,), _ = best_fits(matrix, [tuple(map(tuple, orders))])
    instance, fit = obop.Instance.from_matrix(matrix), best_weights(2 * matrix - 1, orders)
    distance = obop.Mixture.tidied(orders, fit.weights, instance.names).distance(instance)
    assert fit.bound == pytest.approx(value, abs=1e-8) == distance


def test_the_bound_is_stronger_than_the_mips_relaxation():
    instance = noisy_instance(9, noise=0.5)
    assert relaxation(instance, 2) < 1e-6 < 1 < branch(poor_bounds(instance, 2), most_steps=4).lower


def test_cycles_bound_any_number_of_orders():
    instance = hard_instance(4, seed=2)
    bounds, orders = poor_bounds(instance, 9), tuple(all_orders(4))
    bound_by_cycles(bounds, Problem.of(instance), Clock())
    (with_all_orders,), _ = best_fits(instance.matrix, [orders])
    assert has_strong_cycles(bounds.margins) and 0 < bounds.lower == pytest.approx(with_all_orders)
    assert not has_strong_cycles(margins_of(noisy_instance(12)))


@pytest.mark.parametrize("count", [2, 4, 7])
def test_no_number_of_orders_fits_a_cycle(count):
    result = obop.mixture(obop.Instance.from_matrix(CYCLE), count)
    assert (result.status, len(result.components), result.objective) == ("optimal", 1, pytest.approx(2))


def test_without_the_triples_the_bound_still_holds(monkeypatch):
    instance = noisy_instance(8, voters=41)
    optimum = obop.mixture(instance, 2).objective
    monkeypatch.setattr(nodes, "_MOST_MESSAGES", 0)
    margins = margins_of(instance)[np.triu_indices(8, 1)]
    levels = np.array([joint_signs(2) @ [weight, 1 - weight] for weight in np.arange(41, 83) / 82])
    apart = np.abs(margins[:, None, None] - levels).min(axis=2).sum(axis=0).min()
    assert branch(poor_bounds(instance, 2)).lower == pytest.approx(apart) and 0 < apart < optimum


def test_the_mip_start_meets_every_row_at_its_own_value():
    instance = noisy_instance(5)
    start, builder = obop.mixture(instance, 2), MixtureDraft(margins_of(instance), 3, Clock())
    builder.set_start(start.mixture)
    rows = list(builder.model.component_data_objects(pyo.Constraint))
    assert len(rows) > 300 and min(row.slack() for row in rows) > -1e-9
    assert builder.model.objective() == pytest.approx(start.objective)


def test_the_engine_mip_proves_without_the_tree():
    instance = noisy_instance(5, voters=11)
    result = obop.mixture(instance, 2, engine="mip")
    assert (result.status, result.proved_by) == ("optimal", "mip") and "branching" not in result.stages
    assert result.objective == pytest.approx(obop.mixture(instance, 2).objective, abs=1e-6)


def test_a_bound_above_a_known_mixture_is_a_fault():
    with pytest.raises(RuntimeError, match="a fault in obop"):
        poor_bounds(obop.Instance.from_matrix(CYCLE), 2).raise_to(3.1)


@pytest.mark.parametrize("name, count, value", [("14-1", 2, 4.231), ("15-74", 2, 9.333), ("6-3", 3, 0.556)])
def test_published_optima(data, name, count, value):
    result = obop.mixture(obop.read(data / "mixtures" / f"{name}.dat"), count)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, abs=5e-4))
