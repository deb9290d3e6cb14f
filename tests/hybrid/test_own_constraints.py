"""A user's own subclass of `Constraint` solves, and what it cannot do is said plainly."""

import json
from dataclasses import dataclass

import pytest
from samples import noisy_instance

import obop

INSTANCE = noisy_instance(7)


class Plain(obop.Constraint):
    """It is no dataclass, and has a field that JSON cannot hold."""

    def __init__(self):
        self.sizes = {3}

    def restrict(self, rules):
        rules.limit_count(range(rules.size), "bucket", 0, 3, 3)

    def violation(self, order):
        return None if len(order.buckets[0]) == 3 else "its first bucket has another size"


@dataclass(frozen=True)
class Top(Plain):
    """It has the name of one of our kinds."""

    k: int = 3


@dataclass(frozen=True)
class NotReallyStrict(Plain, obop.Strict):
    flag = None
    shape_only = False


@pytest.mark.parametrize("constraint", [Plain(), Top(), NotReallyStrict()], ids=lambda one: type(one).__name__)
def test_it_solves_and_is_stored_but_gets_no_certificate(constraint):
    result = obop.solve(INSTANCE, constraint, certificate=True)
    first_three = obop.Count(obop.Group("all", INSTANCE.names), 3, 3, bucket=1)
    assert result.status == "optimal" and result.objective == pytest.approx(obop.solve(INSTANCE, first_three).objective)
    assert result.certificate is None and "of one's own class, which the checker cannot know" in result.notices[0]

    stored = json.loads(obop.render(result, "json"))
    loaded = obop.load_result(stored)
    assert loaded.order == result.order and type(constraint).__name__ in str(loaded)
    assert json.loads(obop.render(loaded, "json")) == stored and obop.render(loaded, "html")
    with pytest.raises(obop.InputError, match="a file holds only the name and fields"):
        obop.add_stability(INSTANCE, loaded, 5)


def test_a_certificate_that_names_one_fails_with_the_reason():
    document = obop.solve(INSTANCE, certificate=True).certificate.document
    verdict = obop.verify(INSTANCE, document | {"constraints": [{"kind": "Mine", "k": 3}]})
    assert not verdict and "Mine(k=3) is a constraint of one's own class" in verdict.statement
