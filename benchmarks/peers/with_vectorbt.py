"""An equal-weight portfolio in vectorbt. FEED_FOLDER OUT_FILE"""

import sys
from pathlib import Path

import pandas as pd
import vectorbt


def main(feed: str, out: str) -> None:
    prices = pd.read_csv(f"{feed}/prices.csv", parse_dates=["date"])
    closes = prices.pivot(index="date", columns="id", values="close")
    weights = pd.DataFrame(float("nan"), closes.index, closes.columns)
    reviews = pd.to_datetime(Path(feed, "../reviews.txt").read_text().split())
    weights.loc[[closes.index[0], *reviews]] = 1 / closes.shape[1]
    portfolio = vectorbt.Portfolio.from_orders(
        closes, weights, size_type="targetpercent", group_by=True, cash_sharing=True, call_seq="auto", init_cash=1000
    )
    portfolio.value().rename("level").to_csv(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
