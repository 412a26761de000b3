"""An equal-weight portfolio in bt. FEED_FOLDER OUT_FILE"""

import sys
from pathlib import Path

import bt
import pandas as pd


def main(feed: str, out: str) -> None:
    closes = pd.read_csv(f"{feed}/prices.csv", parse_dates=["date"]).pivot(index="date", columns="id", values="close")
    when = bt.algos.RunOnDate(closes.index[0], *Path(feed, "../reviews.txt").read_text().split())
    strategy = bt.Strategy("equal", [when, bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()])
    test = bt.Backtest(strategy, closes, integer_positions=False, progress_bar=False)
    test.run()
    (test.strategy.prices.iloc[1:] * 10).rename("level").to_csv(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
