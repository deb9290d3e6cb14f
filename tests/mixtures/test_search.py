import os
import signal
from itertools import combinations, product

import numpy as np
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from mixture_oracle import best_fits, bucket_matrix, value_of, value_of_result
from samples import hard_instance, matrices, noisy_instance, planted_camps, random_matrix

import obop
from obop.heuristics.mixtures.moves import move_jointly
from obop.heuristics.mixtures.weights import fit_weights
from obop.hybrid.mixtures.camps import disagreements, nearest_voters
from obop.problem.mixtures import margins_of
from obop.runtime.clock import Clock
from obop.runtime.random_numbers import generator

SEEDS = st.integers(0, 10**6)
CAMPS = obop.Instance.from_rankings([list("abcd"), list("dcba")], weights=[3, 2])


def random_mixture(size, count, seed):
    random = np.random.default_rng(seed)
    orders = [np.unique(random.integers(size, size=size), return_inverse=True)[1] for _ in range(count)]
    return np.array(orders), random.dirichlet(np.ones(count))


@given(SEEDS, st.integers(2, 6))
def test_a_joint_move_finds_the_items_best_pair_of_slots(seed, size):
    matrix, (orders, weights), item = random_matrix(size, seed), random_mixture(size, 2, seed), seed % size
    values = []
    for slots in product(range(2 * size + 1), repeat=2):
        moved = 2 * orders + 1
        moved[:, item] = slots
        values.append(value_of(matrix, weights, moved))
    before = value_of(matrix, weights, orders)
    gained = move_jointly(2 * matrix - 1, orders, weights, np.array([item]), generator(seed))
    assert value_of(matrix, weights, orders) == pytest.approx(min(values)) and gained == (min(values) < before - 1e-7)


@given(matrices(2, 8), SEEDS, st.integers(2, 5))
def test_line_searches_fit_the_weights_of_up_to_three_orders(matrix, seed, count):
    orders, weights = random_mixture(len(matrix), count, seed)
    before, distance = value_of(matrix, weights, orders), fit_weights(2 * matrix - 1, orders, weights, 500)
    assert distance == pytest.approx(value_of(matrix, weights, orders), abs=1e-9) and distance <= before + 1e-9
    assert weights.min() >= -1e-15 and weights.sum() == pytest.approx(1)
    assert count > 3 or distance == pytest.approx(best_fits(matrix, [tuple(map(tuple, orders))])[0][0], abs=1e-7)


@examples(8)
@given(matrices(1, 7))
def test_one_order_is_what_solve_gives_and_more_are_never_worse(matrix):
    instance = obop.Instance.from_matrix(matrix)
    solved, one, two = obop.solve(instance), obop.mixture(instance, 1), obop.mixture(instance, 2)
    assert (one.status, one.components) == ("optimal", ((1, solved.order),))
    assert one.objective == solved.objective == pytest.approx(two.steps[0].objective)
    assert two.objective == two.steps[1].objective <= one.objective + 1e-9


def test_opposed_camps_average_out_to_one_tier_but_mix_exactly():
    result = obop.mixture(CAMPS, 4)
    assert len(obop.solve(CAMPS).order) == 1
    assert (result.status, result.objective, result.gap, result.heuristic_gap) == ("optimal", 0, 0, 0)
    assert len(result.components) == 2 and result.mixture.matrix() == pytest.approx(CAMPS.matrix)
    assert result.removed == pytest.approx([0, 1, 0, 0]) and "No better mixture of up to 4 orders exists" in str(result)


def test_planted_camps_are_recovered():
    instance, camps = planted_camps(12, [130, 70], noise=0.03)
    result = obop.mixture(instance, 2)
    assert result.mixture.weights == pytest.approx([0.65, 0.35], abs=0.05) and result.nearest == ((130, 70), 0)
    for camp, (_, order) in zip(camps, result.components, strict=True):
        assert np.abs(bucket_matrix(camp) - order.matrix()).mean() < 0.03


def test_identical_orders_are_merged_and_those_without_weight_dropped():
    mixture = obop.Mixture.of(
        [(1, "a | b c d"), (0, "d | c | b a"), ("1/2", "a b c d"), (2.5, "a | d c b")], CAMPS.names
    )
    assert [str(order) for _, order in mixture.components] == ["a | b c d", "a b c d"]
    assert mixture.weights == pytest.approx([0.875, 0.125])


def test_a_search_is_repeatable_with_any_threads():
    instance = noisy_instance(14, noise=0.4)
    one, two = (obop.mixture(instance, 2, seed=5, threads=threads) for threads in (1, 2))
    assert one.mixture == two.mixture and [entry[1:] for entry in one.history] == [entry[1:] for entry in two.history]


@pytest.mark.parametrize("size, count, limit", [(30, 3, 0), (30, 4, 0.5), (12, 6, 0.5), (520, 2, 1)])
def test_a_time_limit_gives_the_best_so_far(size, count, limit):
    instance, seen = noisy_instance(size, voters=23), []
    result = obop.mixture(instance, count, time_limit=limit, progress=seen.append)
    assert result.status == "feasible" and 0 <= result.lower_bound < result.objective <= result.heuristic_objective
    assert result.objective == pytest.approx(value_of_result(instance.matrix, result))
    values = [step.objective for step in result.steps]
    assert values == sorted(values, reverse=True) and values[-1] == result.objective and tuple(seen) == result.history
    assert not limit or values[-1] < values[0]


def test_ctrl_c_gives_the_best_so_far():
    sent = []

    def interrupt(now):
        if now.stage == "branching" and not sent:
            sent.append(now)
            os.kill(os.getpid(), signal.SIGINT)

    result = obop.mixture(hard_instance(20), 2, progress=interrupt)
    assert result.interrupted and result.objective == sent[0].objective and "Interrupted" in str(result)


@pytest.mark.parametrize("where", ["obop.exact.mixtures.tree", "obop.hybrid.mixtures.schedule"])
def test_lack_of_memory_gives_a_result_with_a_notice(where, monkeypatch):
    def refuse(*_):
        raise MemoryError("none is free")

    monkeypatch.setattr(f"{where}.require_memory", refuse)
    result = obop.mixture(noisy_instance(8), 2, time_limit=0.3)
    assert result.status == "feasible" and "none is free" in result.notices[0]


@pytest.mark.parametrize("limit", [0, None])
def test_a_given_mixture_is_valued_and_improved(limit):
    instance = noisy_instance(6, noise=0.4)
    orders, weights = random_mixture(6, 2, 0)
    result = obop.mixture(instance, start=list(zip(10 * weights, orders, strict=True)), time_limit=limit)
    assert result.heuristic_objective == pytest.approx(value_of(instance.matrix, weights, orders))
    assert result.orders == 2 and result.objective < result.heuristic_objective and "misses the optimum" in str(result)


@pytest.mark.parametrize("count", [1, 2])
def test_an_optimal_start_is_returned_unchanged(count):
    instance = noisy_instance(6, noise=0.4)
    best = obop.mixture(instance, count)
    again = obop.mixture(instance, start=best, seed=3)
    assert again.mixture.orders.tolist() == best.mixture.orders.tolist()
    assert again.heuristic_gap == 0 and "and is optimal" in str(again)


def test_smoothing_fits_the_estimated_matrix():
    result = obop.mixture(CAMPS, 1, smooth=4)
    assert result.objective == obop.solve(CAMPS, smooth=4).objective and "partly estimated" in str(result)
    assert obop.mixture(CAMPS, 2, smooth=4).mixture.distance(CAMPS) > 0.01


@pytest.mark.parametrize(
    "options, cause",
    [
        ({}, "how many orders"),
        ({"orders": 0}, "whole number, 1 or more"),
        ({"orders": 2.5}, "whole number"),
        ({"orders": 21}, "at most 20"),
        ({"orders": 2, "constraints": obop.Strict()}, "constraints do not apply"),
        ({"orders": 2, "objective": "kemeny"}, "do not apply"),
        ({"orders": 2, "majority": 0.6}, "do not apply"),
        ({"orders": 2, "objective": obop.PairCosts.obop(CAMPS)}, "do not apply"),
        ({"orders": 1, "start": [(1, "a | b c d"), (1, "b | a c d")]}, "has 2 different orders"),
        ({"start": "a | b c d"}, "list of .weight, order. pairs"),
        ({"start": ["a | b c d"]}, "component 1 .* a weight and an order"),
        ({"start": [(1, "a b c d"), (-1, "a | b c d")]}, "component 2 .* 0 or more"),
        ({"start": [(float("nan"), "a b c d")]}, "must be a finite number"),
        ({"start": [(0, "a b c d")]}, "weight above 0"),
        ({"start": [(1, "a | b c")]}, "component 1 .* missing items 'd'"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(obop.InputError, match=cause):
        obop.mixture(CAMPS, **options)


@given(SEEDS, st.booleans())
def test_voters_are_counted_for_their_nearest_order(seed, unranked_last):
    random, names = np.random.default_rng(seed), tuple("abcde")
    ranks = np.where(random.random((9, 5)) < 0.3, 99, random.integers(4, size=(9, 5)))
    ranks[:, seed % 5] = 1
    ballots = [[[names[at] for at in np.flatnonzero(row == rank)] for rank in range(4) if rank in row] for row in ranks]
    votes = random.integers(1, 5, 9) / 2
    instance = obop.Instance.from_rankings(ballots, names, votes.tolist(), unranked_last)
    mixture = obop.Mixture.tidied(*random_mixture(5, 3, seed), names)
    expected = np.zeros(len(mixture) + 1)
    for row, vote in zip(ranks, votes, strict=True):
        kept = (row < 99) | unranked_last
        distances = [np.abs(bucket_matrix(row[kept]) - bucket_matrix(order[kept])).sum() for order in mixture.orders]
        expected[np.argmin(distances) if distances.count(min(distances)) == 1 else -1] += vote
    assert nearest_voters(mixture, instance.votes, Clock()) == (tuple(expected[:-1]), expected[-1])


@given(SEEDS)
def test_the_pairs_of_most_disagreement_come_first(seed):
    instance = obop.Instance.from_matrix(random_matrix(14, seed))
    mixture = obop.Mixture.tidied(*random_mixture(14, 3, seed), instance.names)
    shares = np.array([order.matrix() for _, order in mixture.components])
    spread = np.tensordot(mixture.weights, (shares - mixture.matrix()) ** 2, 1)
    found = disagreements(mixture, margins_of(instance))
    cells = [(int(pair.first) - 1, int(pair.second) - 1) for pair in found]
    largest = sorted((spread[cell] for cell in combinations(range(14), 2)), reverse=True)[:10]
    assert [spread[cell] for cell in cells] == pytest.approx(largest)
    for (r, s), pair in zip(cells, found, strict=True):
        assert pair.share == pytest.approx(instance.matrix[r, s])
        assert pair.relations == tuple({1: "before", 0.5: "tied", 0: "after"}[share] for share in shares[:, r, s])
