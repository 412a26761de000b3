"""python -m tests.compatibility.write_store NAME keeps a small, simulated store as this version writes it."""

import gzip
import json
import sys
import tempfile
from pathlib import Path

from tests.support import notices
from tests.support.cases import MON, TUE, action, decision, definition, steady, trading_days
from tests.support.feeds import Desk, Run, write_feed

STORES = Path(__file__).parent / "stores"
LAST = "2024-03-18"
KEPT = ("levels.csv", "divisors.csv", "compositions.csv", "intraday.csv")
RULES = """
[select]
count = 9
[[series]]
code = "OWND"
name = "Simulated decrement"
kind = "decrement"
follows = "net"
rate = 0.05
"""


def feed():
    ids, days = "ABCDEFGHIJU", trading_days(MON, LAST)
    prices = [
        {"date": day, "id": id, "close": f"{20 + 7 * place + (number * (place + 3)) % 11 / 10:.1f}", "volume": 900}
        for number, day in enumerate(days)
        for place, id in enumerate(ids)
    ]
    return {
        "prices": prices + steady(days[21], LAST, volume=50, N="3.1234567890123"),
        "instruments": f"id,isin,currency,market\nA,{notices.ALPHA},EUR,XPAR\nU,,USD,XNYS",
        "fx": f"date,currency,rate,ecb_rate\n{MON},USD,1.1,1.09",
        "shares": [{"date": MON, "id": id, "shares": 1000 + 90 * place} for place, id in enumerate(ids + "N")],
        "holdings": f"date,id,holder,kind,percent\n{MON},B,Simulated holder,other,31",
        "withholding": "country,rate\n*,0.25",
        "actions": [
            action("dividend", "U", days[3], amount="0.7"),
            action("special_dividend", "B", days[5], amount=1),
            action("rights", "C", days[8], new=1, old=9, price=20),
            action("split", "D", days[12], new=2, old=1),
            action("spin_off", "E", days[20], new=1, old=3, other_id="N", price=3),
            action("takeover", "F", days[33], new=1, old=1, other_id="G", amount=2),
        ],
        "decisions": [decision("exclude", "H", days[35])],
        "ticks": f"time,id,price\n{TUE}T09:00:04,A,20.5\n{TUE}T11:00:00,J,84",
        "indices": definition(RULES + '[weighting]\nscheme = "equal"\n[publication]\ninterval_seconds = 3600'),
    }


def main(name):
    folder = STORES / name
    folder.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        desk, options = Desk(scratch), ("--index", "PX1", "--index", "OWN", "--from", MON, "--by", "operator")
        first = write_feed(Path(scratch) / "first", **feed())
        (first / "notices").mkdir()
        (first / "notices/dividend.txt").write_bytes(notices.dividend())
        published = Run(first, desk.store, Path(scratch) / "out", *options)
        assert published.status == 0, published.err
        run = desk.run(*options, "--restate", "A simulated vendor's error", prices=steady(TUE, TUE, volume=900, J=85))
        for file, content in [("store", desk.store), *((each, run.folder / each) for each in KEPT)]:
            (folder / f"{file}.gz").write_bytes(gzip.compress(content.read_bytes(), mtime=0))
        (folder / "heads.json").write_text(json.dumps([published.head_hash, run.head_hash], indent=2) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
