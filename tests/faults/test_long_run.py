"""Services that run on keep no more of a long history than of a short one. The benchmark `years` measures ten years."""

import datetime as dt
from collections import Counter
from itertools import islice
from random import Random

from benchmarks import daily_market
from benchmarks.ten_years import Deployment, retained
from indexledger.methodology.model.digests import DigestSet
from tests.faults.sabotage import replacing
from tests.faults.world import lean_store

# A look-back and a memory of receipts that two months fill.
SHORT = {
    "indexledger.methodology.calculation.recent._LOOK_BACK": dt.timedelta(30),
    "indexledger.eventlog.snapshots.EVERY_DAYS": 1,
    "indexledger.reference_data.service._SNAPSHOT_ENTRIES": 1,
    "indexledger.reference_data.service.RECEIPTS_KEPT": 10,
    "indexledger.corporate_actions.service._RECEIPTS_REMEMBERED": 10,
}


def test_a_day_leaves_little_more_than_its_date_behind(tmp_path):
    days, counts = daily_market.days(), []
    with replacing(SHORT | lean_store(2014)), Deployment.started(tmp_path) as running:
        # To Monday 31 March and to Monday 30 June. A review and a hold come between.
        for count in (63, 62):
            for day in islice(days, count):
                running.close(day)
            counts.append(
                {name: Counter(type(each).__name__ for each in retained(it)) for name, it in running.services.items()}
            )
        assert running.published()[-1][0] == "2014-06-30"
    earlier, later = counts
    for name in ("reference-data", "review-engine", "calculator"):
        # The look-back has up to 23 trading days, and two more can have come since old facts were dropped.
        assert 20 <= later[name]["Closes"] <= 25, name
        grown = later[name] - earlier[name]
        del grown["date"]
        assert grown.total() < 20, (name, grown)
    assert (later["publisher"] - earlier["publisher"]).total() < 20


def test_a_digest_set_answers_as_a_set_does():
    random, names, digests = Random(1), set(), DigestSet()
    for size in (0, 1, 1, 50, 3, 200):
        new = [str(random.randrange(400)) for _ in range(size)]
        names, digests = names.union(new), digests.union(new)
        assert {name for name in map(str, range(400)) if name in digests} == names
        assert len(digests.digests) == 16 * len(names)
        assert digests.isdisjoint(["other", *new]) == (not new)
