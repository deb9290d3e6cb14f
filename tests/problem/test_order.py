from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from obop import BucketOrder, InputError


def test_the_papers_notation():
    order = BucketOrder.parse("4 | 3 1 || 2 5")
    assert order.buckets == ((3,), (0, 2), (1, 4))
    assert (str(order), order.notation(collapsed_tail=True)) == ("4 | 1 3 | 2 5", "4 | 1 3 || 2 5")


@given(st.lists(st.text(min_size=1, max_size=6), min_size=1, max_size=6, unique=True), st.data())
def test_any_names_are_written_printably_and_read_back(names, data):
    order = BucketOrder.from_ranks([data.draw(st.integers(0, 3)) for _ in names], names)
    assert str(order).isprintable()
    assert BucketOrder.parse(str(order), names) == order


def test_names_with_spaces_need_no_quotes_and_mix_with_numbers():
    order = BucketOrder.parse("New York Smith, J | 3, York", ["New York", "York", "Rome", "Smith, J"])
    assert order.named_buckets == [["New York", "Smith, J"], ["York", "Rome"]]


def test_names_that_are_numbers_win_over_positions():
    assert BucketOrder.parse("1 | 2", ["2", "1"]).bucket_of == (1, 0)
    assert BucketOrder.parse("2 | 1", ["10", "20"]).named_buckets == [["20"], ["10"]]


def test_faulty_items_are_named():
    with pytest.raises(InputError, match="unknown items 'x'; repeated items 'a'; missing items 'b', 'c'"):
        BucketOrder.parse("a x | a", ["a", "b", "c"])


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=7))
def test_differing_items_are_a_smallest_set(ranks):
    def agree(items):
        return all((a[0] > b[0], a[0] < b[0]) == (a[1] > b[1], a[1] < b[1]) for a, b in combinations(items, 2))

    first, second = (BucketOrder.from_ranks(column) for column in zip(*ranks, strict=True))
    moved = first.differing_items(second)
    kept = [pair for number, pair in enumerate(ranks, 1) if str(number) not in moved]
    assert agree(kept)
    assert not any(agree(larger) for larger in combinations(ranks, len(kept) + 1))
