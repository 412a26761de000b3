"""An equal-weight index in py-beacon-kit, whose own schedule goes to OUT_FILE.reviews. FEED_FOLDER OUT_FILE"""

import logging
import sys
from pathlib import Path

import pandas as pd
from beacon.data import DataFetcher, MarketData, ReferenceData
from beacon.index import EqualWeighted, IndexCalculator, IndexDefinition


def main(feed: str, out: str) -> None:
    logging.getLogger("beacon").setLevel(logging.ERROR)
    prices = pd.read_csv(f"{feed}/prices.csv", parse_dates=["date"])
    prices = prices.rename(columns={"date": "DATE", "id": "IDENTIFIER", "close": "CLOSE"}).assign(
        SHARES_OUTSTANDING=1e6
    )
    ids, first, last = sorted(prices["IDENTIFIER"].unique()), prices["DATE"].min(), prices["DATE"].max()
    listings = pd.DataFrame({"IDENTIFIER": ids, "NAME": ids, "CURRENCY": "EUR", "EXCHANGE": "XPAR", "DATE_FROM": first})
    definition = IndexDefinition(
        *("EW", "Equal weight", f"{first:%F}", 1000.0, "EUR", [], EqualWeighted(), "QUARTERLY", "XPAR"),
        universe_identifiers=ids,
        rebalance_day_rule="THIRD_FRIDAY",
    )
    data = DataFetcher(MarketData.from_dataframe(prices), ReferenceData.from_dataframe(listings))
    result = IndexCalculator(definition, data).run(end_date=f"{last:%F}")
    result.index_levels.rename("level").to_csv(out)
    Path(f"{out}.reviews").write_text("\n".join(f"{day:%F}" for day in sorted(result.weight_snapshots)[1:]))


if __name__ == "__main__":
    main(*sys.argv[1:])
