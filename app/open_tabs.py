"""The tabs that the server remembers. Some are never closed, as after a crash of the browser, so there are limits."""

import secrets
import time
from collections.abc import Iterator

from .tab import Data, Tab

MOST_TABS = 50
MOST_BYTES = 1_000_000_000  # of the files in all tabs together
EXPIRED = "This page has expired. Load it again."


class OpenTabs:
    """Tabs by their keys. Beyond a limit, those that have been unused for longest are closed."""

    def __init__(self) -> None:
        self._tabs: dict[str, Tab] = {}

    def __iter__(self) -> Iterator[Tab]:
        return iter(self._tabs.values())

    def open(self, data: Data | None) -> str:
        """Add a tab, and return its key."""
        if len(self._tabs) >= MOST_TABS:
            self.close(self._oldest_first()[0])
        key = secrets.token_hex(8)
        self._tabs[key] = Tab(data)
        return key

    def use(self, key: str) -> Tab | None:
        """The tab with this key, which now counts as just used, or None if it has been closed."""
        tab = self._tabs.get(key)
        if tab is not None:
            tab.used = time.monotonic()
        return tab

    def load(self, tab: Tab, data: Data) -> None:
        """Give a tab a file, and close other tabs with files until all fit."""
        tab.load(data)
        for key in self._oldest_first():
            other = self._tabs[key]
            if other is not tab and other.data is not None and self._bytes_held() > MOST_BYTES:
                self.close(key)

    def close(self, key: str) -> None:
        """End a tab's work, and forget its data."""
        self._tabs.pop(key).close(EXPIRED)

    def _oldest_first(self) -> list[str]:
        return sorted(self._tabs, key=lambda key: self._tabs[key].used)

    def _bytes_held(self) -> int:
        """The file that the command was given is held once, however many tabs show it."""
        sizes = {id(tab.data): len(tab.data.content) for tab in self if tab.data is not None}
        return sum(sizes.values())
