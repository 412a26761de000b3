"""What must hold on any market, tried on seeded, simulated ones that are rich in corporate actions."""

import datetime as dt
import random
import shutil
import sqlite3
from collections import defaultdict
from contextlib import closing
from decimal import Decimal
from fractions import Fraction

import pytest

from indexledger.eventlog.replica import JournalReplica
from indexledger.simulation import write_market
from tests.support.cases import MON, action, close_to, follow, held, trading_days
from tests.support.feeds import Run, read_csv, write_feed

pytestmark = pytest.mark.slow
TIERS = ("PX1", "CN20", "CACMD", "CACS")


@pytest.fixture(scope="module", params=[1, 2])
def whole(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    write_market(
        folder / "feed",
        seed=request.param,
        first_day=dt.date(2022, 1, 3),
        last_day=dt.date(2023, 9, 29),
        action_rate=10,
    )
    run = Run(folder / "feed", folder / "store", folder / "out")
    assert run.status == 0, run.err
    run.seed = request.param
    return run


def tables(feed):
    return {path.stem: read_csv(path) for path in feed.glob("*.csv")}


def test_the_tiers_partition_the_all_tradable_with_one_q_and_f_each(whole):
    members = defaultdict(lambda: defaultdict(list))
    for row in whole.rows("compositions"):
        members[row["date"]][row["index"]].append((row["id"], row["shares"], row["free_float"]))
    unions = {"CACT": TIERS, "CACLG": TIERS[:2], "PX4": TIERS[:3], "CACMS": TIERS[2:]}
    assert len(members) >= 4
    for day in members.values():
        assert len({id for id, *_ in day["CACT"]}) == len(day["CACT"]) > 120
        for union, tiers in unions.items():
            assert sorted(day[union]) == sorted(member for tier in tiers for member in day[tier])


def test_row_order_never_matters(whole, tmp_path):
    shuffled = tables(whole.feed)
    for rows in shuffled.values():
        random.Random(whole.seed).shuffle(rows)
    run = Run(write_feed(tmp_path / "feed", **shuffled), tmp_path / "store", tmp_path / "out")
    assert (run.files(), run.head_hash) == (whole.files(), whole.head_hash)


def test_one_long_run_equals_many_that_each_bring_only_their_new_rows(whole, tmp_path, monkeypatch):
    """Single days through the September review, and random spans before it. Each run starts from snapshots."""
    rows = tables(whole.feed)
    days = sorted({date for date, _ in whole.levels})
    ends = sorted({*random.Random(whole.seed).sample(days, 5), "2023-08-18", *days[-14:-9], days[-1]})
    replays = []
    load_whole_history = JournalReplica.load_whole_history

    def counted(self, log):
        replays.append(self.facts.horizon > dt.date.min)
        load_whole_history(self, log)

    monkeypatch.setattr(JournalReplica, "load_whole_history", counted)
    for number, (after, through) in enumerate(zip(["", *ends], ends, strict=False)):
        # Actions and instruments are known ahead, as ruling 13 needs.
        new = {
            name: [row for row in rows[name] if after < row["date"] <= through]
            for name in rows
            if "date" in rows[name][0]
        }
        new |= {name: [] if after else rows[name] for name in ("actions", "instruments", "withholding")}
        run = Run(write_feed(tmp_path / f"feed{number}", **new), tmp_path / "store", tmp_path / "out")
        assert run.status == 0, run.err
    assert run.files() == whole.files()
    assert run.rows("reviews") == whole.rows("reviews")
    assert run.rows("warnings") == whole.rows("warnings")
    assert not any(replays)


@pytest.mark.parametrize("damage", ["DELETE FROM snapshots", "UPDATE snapshots SET value = substr(value, 1, 9999)"])
def test_snapshots_only_shorten_a_replay(whole, tmp_path, damage):
    last = max(date for date, _ in whole.levels)
    prices = [row | {"date": "2023-10-02"} for row in read_csv(whole.feed / "prices.csv") if row["date"] == last]
    feed, runs = write_feed(tmp_path / "feed", prices=prices), []
    for name, statement in (("kept", "SELECT 1"), ("lost", damage)):
        with closing(sqlite3.connect(shutil.copy(whole.store, tmp_path / name))) as connection, connection:
            assert connection.execute("SELECT count(*) FROM snapshots").fetchone() == (3,)
            connection.execute(statement)
        runs.append(Run(feed, tmp_path / name, tmp_path / f"{name}-out"))
    assert runs[0].head_hash == runs[1].head_hash != whole.head_hash


@pytest.mark.parametrize("seed", range(8))
def test_no_adjustment_moves_a_level(desk, seed):
    """Nothing trades after the first day, so every level that moves has been moved by an adjustment."""
    draw = random.Random(seed)
    days, ids = trading_days(MON, "2024-02-09"), [f"L{n:02}" for n in range(24)]
    closes = {id: draw.randint(5000, 9000) for id in ids}
    kinds = {
        "special_dividend": lambda: {"amount": draw.randint(1, 30)},
        "other_rights": lambda: {"amount": draw.randint(1, 30)},
        "rights": lambda: {"new": draw.randint(1, 9), "old": 13, "price": draw.randint(100, 9000)},
        "tender": lambda: {"percent": draw.randint(1, 9), "price": 10_000},
        "split": lambda: {"new": draw.randint(2, 3), "old": draw.randint(4, 7)},
        "bonus": lambda: {"new": 1, "old": draw.randint(7, 11)},
        "spin_off": lambda: {"new": 1, "old": 7, "other_id": f"N{draw.random()}", "price": draw.randint(1, 900)},
    }
    actions = [
        action(kind, id, draw.choice(days[1:]), **terms())
        for kind, terms in kinds.items()
        for id in draw.sample(ids, 12)
    ]
    actions += [action("delisting", id, draw.choice(days[1:])) for id in ids[:4]]
    actions += [action("takeover", id, draw.choice(days[1:]), amount=9999) for id in ids[4:8]]
    holdings = {
        id: (draw.randint(1, 10**10), Decimal(draw.randint(1, 20)) / 20, Decimal(draw.randint(1, 997)) / 1000)
        for id in ids
    }
    run = follow(
        desk,
        [{"date": MON, "id": id, "close": close} for id, close in closes.items()]
        + [{"date": days[-1], "id": "X", "close": 1}],
        *actions,
        constituents=held("PX1", **holdings) + held("EZENP", **holdings),
        instruments=[{"id": each["other_id"]} for each in actions if "other_id" in each] + [{"id": "X"}],
    )
    assert len(run.divisors("PX1")) > 20
    for series in ("PX1", "PX1GR", "EZENP", "EZENN"):
        assert run.series(series) == close_to([1000] * len(days))
        assert max(abs(Fraction(level) - 1000) for level in run.series(series)) < Fraction(1, 10**18)
