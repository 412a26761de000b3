"""The tables that come in more than one layout. A layout is told by its headings, never by a file's name."""

from indexledger.feed.layouts.action_lists import action_cells
from indexledger.feed.layouts.data import data_cells
from indexledger.feed.layouts.exchange_lists import instrument_cells
from indexledger.feed.layouts.fund_holdings import constituent_cells
from indexledger.feed.layouts.prices import price_cells
from indexledger.feed.layouts.rates import rate_cells
from indexledger.feed.reader import Layout

LAYOUTS: dict[str, Layout] = {
    "prices": price_cells,
    "fx": rate_cells,
    "data": data_cells,
    "actions": action_cells,
    "constituents": constituent_cells,
    "instruments": instrument_cells,
}
