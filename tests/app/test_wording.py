import pytest

from obop.app.wording import options_in_words, without_flags


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("use --best low, or --item-column", "use “Good numbers are” low, or “Item names”"),
        ("the item '--best' isn't known; see --drop", "the item '--best' isn't known; see “Leave out”"),
        ("--before a b: no such item", "before a b: no such item"),
        ("a well--known name", "a well--known name"),
    ],
)
def test_flags_become_labels_and_quoted_names_stay(message, shown):
    assert without_flags(message) == shown


def test_options_are_named_as_their_controls_are():
    options = {"items_in": "rows", "ignore": ["a", "b"], "unranked_last": True}
    assert options_in_words(options) == "Items are in: rows · Ignore: “a”, “b” · Count unlisted items as last"
