from fractions import Fraction

import pytest

import obop

INSTANCE = obop.Instance.from_rankings([["Zoë", "New York", "=1+1"]])
GROUPS = [obop.Group("a", ("Zoë", "New York")), obop.Group("b", ("Zoë",))]


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return tmp_path / "file"

    return write


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "item,group\nZoë,a\n2,a\nZoë,b\n",
        "Our groups\r\n\r\nGroup;Item\r\na; Zoë\r\na;New York\r\nb;Zoë",
        "1,a\n2,a\n1,b",
    ],
)
def test_groups_may_overlap(file, text, encoding):
    assert obop.read_groups(file(text, encoding), INSTANCE) == GROUPS


def test_bounds_are_exact(file):
    text = "group;prefix;bucket;lambda;mu;min_count;max_count\na;;;1/3;50 %;;\nb;2;;0,1;;1;\na;;tail;;;;1\n"
    assert obop.read_bounds(file(text), GROUPS) == [
        obop.Share(GROUPS[0], Fraction(1, 3), Fraction(1, 2)),
        obop.Share(GROUPS[1], Fraction(1, 10), 1, prefix=2),
        obop.Count(GROUPS[1], 1, prefix=2),
        obop.Count(GROUPS[0], 0, 1, tail=True),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "New York | Zoë =1+1",
        "My order\n2 |\n1 3\n",
        "New York\nZoë, =1+1\n",
        "item;bucket\nZoë;5\n'=1+1;5\nNew York;1",
        '{"buckets": [[2], [1, 3]]}',
    ],
)
def test_an_order_in_any_form(file, text):
    assert obop.read_order(file(text, "utf-16"), INSTANCE).bucket_of == (1, 0, 1)


def test_results_made_elsewhere(file):
    path = file("algorithm,instance,order,seconds\nmine,a.soi,1 | 2 3,0.5\n")
    assert obop.read_submitted(path) == [obop.Submitted("a.soi", "mine", "1 | 2 3", None, 0.5)]


@pytest.mark.parametrize(
    "reader, context, text, message",
    [
        (obop.read_groups, INSTANCE, "item,group\nZoë,a\nParis,a\n", "line 3: 'Paris' is not an item"),
        (obop.read_groups, INSTANCE, "item,group\n1,red\n2,Red\n", "line 3: .*only in case"),
        (obop.read_bounds, GROUPS, "group,min_share\nc,0.5\n", "line 2: 'c' is not one of the groups"),
        (obop.read_bounds, GROUPS, "group,min_share,max_share\na,0.6,0.5\n", "line 2: .*3/5 ≤ 1/2"),
        (obop.read_bounds, GROUPS, "group,min_count\na,1\n", "line 2: .*bucket, prefix and tail"),
        (obop.read_bounds, GROUPS, "group,least\na,1\n", "line 1: the headers must be among"),
        (obop.read_order, INSTANCE, "1 | 2", "file: the order has missing items '=1\\+1'"),
    ],
)
def test_faults_name_their_place(file, reader, context, text, message):
    with pytest.raises(obop.InputError, match=message):
        reader(file(text), context)
