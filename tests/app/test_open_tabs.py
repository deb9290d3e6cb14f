from obop.app import open_tabs
from obop.app.open_tabs import OpenTabs
from obop.app.tab import Data


def test_the_tab_that_was_unused_for_longest_makes_room_for_a_new_one():
    tabs = OpenTabs()
    keys = [tabs.open(None) for _ in range(open_tabs.MOST_TABS)]
    tabs.use(keys[0])
    tabs.open(None)
    assert [key for key in keys if tabs.use(key) is None] == [keys[1]]


def test_tabs_with_files_are_closed_until_the_bytes_fit(monkeypatch):
    monkeypatch.setattr(open_tabs, "MOST_BYTES", 100)
    tabs = OpenTabs()
    keys = [tabs.open(None) for _ in range(5)]
    for key, size in zip(keys[1:], (30, 30, 30, 70), strict=True):
        tabs.load(tabs.use(key), Data("a.csv", bytes(size)))
    assert [tabs.use(key) is not None for key in keys] == [True, False, False, True, True]


def test_the_file_that_the_command_was_given_counts_once(monkeypatch):
    monkeypatch.setattr(open_tabs, "MOST_BYTES", 100)
    tabs = OpenTabs()
    given = Data("a.csv", bytes(60))
    keys = [tabs.open(given) for _ in range(4)]
    tabs.load(tabs.use(keys[0]), Data("b.csv", bytes(40)))
    assert all(tabs.use(key) is not None for key in keys)
