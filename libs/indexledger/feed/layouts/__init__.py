"""The tables that come in more than one layout. A layout is told by its headings, never by a file's name."""

from indexledger.feed.layouts.data import data_cells
from indexledger.feed.layouts.prices import price_cells
from indexledger.feed.layouts.rates import rate_cells
from indexledger.feed.reader import Layout

LAYOUTS: dict[str, Layout] = {"prices": price_cells, "fx": rate_cells, "data": data_cells}
