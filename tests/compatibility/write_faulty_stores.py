"""Small simulated stores in which release 0.1.0 made a mistake that has since been corrected.

To remake them, install that release (commit 7e05dcb) in an environment of its own, and give its command:
python -m tests.compatibility.write_faulty_stores PATH/TO/bin/indexledger
"""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.compatibility.write_store import STORES
from tests.support.cases import CUT_OFF, decision, definition, steady
from tests.support.feeds import write_feed

FOLDER = STORES / "0.1.0-faults"
START, LAST = "2024-01-15", "2024-03-18"
EQUAL = '[weighting]\nscheme = "equal"\n'
PRICES = (
    steady(START, "2024-02-20", A=8, B=10)
    + steady("2024-02-21", "2024-03-15", A=10, B=10)
    + steady(LAST, LAST, A=12, B=10)
)
WITHIN = [definition(EQUAL, "ALL", START), definition(EQUAL + '[review]\nkeep_within = "ALL"', "OWN", START)]
TIERS = [
    definition(f'{EQUAL}[rank]\nby = ["turnover"]\n[select]\n{select}', code, START, 'family = "tiers"')
    for code, select in (("OWN", "count = 1"), ("NEXT", 'below = "OWN"'))
]
FEEDS = {
    "skipped_review": {
        "prices": PRICES,
        "indices": definition(EQUAL + "[review]\nmonths = [2, 3]\nannual_month = 2", base_date=START),
    },
    "kept_within": {"prices": PRICES, "indices": WITHIN, "decisions": [decision("exclude", "A", "2024-03-11", "ALL")]},
    "changed_months": {
        "prices": PRICES,
        "indices": definition(
            f"{EQUAL}[review]\nmonths = [9]\n[[changes]]\nfrom = 2024-02-01\nreview.months = [1, 3, 9]", base_date=START
        ),
        "decisions": [decision("exclude", "A", "2024-01-16", "OWN")],
    },
    # A spike in A's turnover takes it to the top tier. Only the reasons and a warning differ today.
    "wording_only": {
        "prices": [row | {"volume": 10**5 if (row["date"], row["id"]) == (CUT_OFF, "A") else 100} for row in PRICES],
        "indices": TIERS,
    },
}


def main(command):
    FOLDER.mkdir(exist_ok=True)
    heads = {}
    for name, tables in FEEDS.items():
        with tempfile.TemporaryDirectory() as scratch:
            feed, store = write_feed(Path(scratch) / "feed", **tables), Path(scratch) / "store"
            options = "--store", store, "--out", Path(scratch) / "out", "--by", "operator"
            said = subprocess.check_output([command, "run", feed, *options], text=True)
            heads[name] = said.rpartition("Head hash ")[2].split()[0]
            (FOLDER / f"{name}.gz").write_bytes(gzip.compress(store.read_bytes(), mtime=0))
    (FOLDER / "heads.json").write_text(json.dumps(heads, indent=2) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
