"""The tables that come in more than one layout."""

from indexledger.feed.reader import Layout

LAYOUTS: dict[str, Layout] = {}
