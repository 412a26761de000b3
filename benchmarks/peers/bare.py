"""The floor: polars and numpy in floats, with no checks and no log. FEED_FOLDER OUT_FILE"""

import sys

import numpy as np
import polars as pl


def main(feed: str, out: str) -> None:
    prices = pl.read_csv(f"{feed}/prices.csv", schema={"date": pl.Date, "id": pl.Categorical, "close": pl.Float64})
    days = prices["date"].unique().sort()
    rows, columns = np.searchsorted(days.to_numpy(), prices["date"].to_numpy()), prices["id"].to_physical().to_numpy()
    closes = np.zeros((len(days), columns.max() + 1))
    closes[rows, columns] = prices["close"].to_numpy()
    reviews = np.searchsorted(days.to_numpy(), np.loadtxt(f"{feed}/../reviews.txt", "datetime64[D]")).tolist()
    levels = np.full(len(days), 1000.0)
    for start, end in zip([0, *reviews], [*reviews, len(days) - 1], strict=True):
        shares = np.floor(1e9 / closes.shape[1] / closes[max(start - 2, 0)] + 0.5)
        values = closes[start : end + 1] @ shares
        levels[start : end + 1] = levels[start] * values / values[0]
    pl.DataFrame({"date": days, "level": levels}).write_csv(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
