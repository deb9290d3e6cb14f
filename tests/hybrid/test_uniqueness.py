"""`unique` against brute force."""

import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import constrained, matrices, noisy_instance

import obop


@examples(125)
@given(st.one_of(matrices(1, 6).map(lambda matrix: (matrix, [])), constrained(6)), st.booleans())
def test_what_is_said_about_other_optima_is_true(case, all_optima):
    matrix, constraints = case
    optima = oracle.optima(oracle.distances(matrix), len(matrix), constraints)[1]
    if not optima:
        return
    result = obop.solve(obop.Instance.from_matrix(matrix), constraints, advice=True, all_optima=all_optima)
    assert result.unique == (len(optima) == 1) and obop.load_result(obop.to_dict(result)) == result
    if not result.unique:
        assert result.equally_good.bucket_of in optima - {result.order.bucket_of}
        winners = {tuple(bucket == 0 for bucket in order) for order in optima}
        assert ("The winner is a toss-up" in str(result)) == (len(winners) > 1)


def test_a_cycle_has_no_hidden_winner():
    result = obop.solve(obop.read([list("abc"), list("bca"), list("cab")]), obop.Strict())
    assert result.unique is False and f"has {result.equally_good.named_buckets[0][0]} first" in str(result)


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_the_list_of_optima_on_larger_problems(seed):
    instance = noisy_instance(45, seed, voters=31)
    listed = obop.solve(instance, all_optima=True, max_optima=2)
    assert obop.solve(instance, advice=True).unique == (len(listed.optima) == 1)


def test_without_a_proof_it_is_not_settled():
    assert obop.solve(noisy_instance(45), time_limit=0).unique is None
