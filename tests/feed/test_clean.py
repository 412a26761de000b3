import gzip
from datetime import date
from decimal import Decimal as D

import numpy as np
import pytest

from indexledger.eventlog.codec import decode, encode
from indexledger.eventlog.messages import Document, Source, Submission
from indexledger.feed.folder import read_feed
from indexledger.feed.validation import check
from indexledger.methodology.model import rows
from indexledger.methodology.model.closes import Column, Exact
from tests.feed.feeds import CLEAN, accepted, column, facts, write

pytestmark = pytest.mark.usefixtures("either_way")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return accepted(tmp_path_factory.mktemp("clean"), CLEAN)


def test_each_file_gives_its_rows(clean):
    tables, day, later = clean.tables, date(2024, 1, 15), date(2024, 2, 1)
    assert [(note.file, note.row, note.cause.partition(": ")[2]) for note in clean.notes] == [
        *(("instruments.csv", 5, f"{default} is assumed") for default in ("EUR", "FR", "XPAR")),
        ("calendar.csv", 2, "XPAR is assumed"),
    ]
    assert tables.calendar == (
        rows.CalendarDay(date(2024, 2, 3), "XNYS", True, "13:00"),
        rows.CalendarDay(date(2024, 1, 22)),
    )
    assert tables.instruments[0].aliases == ("AAA.PA", "OLD")
    assert (tables.instruments[1].date, tables.instruments[1].flags) == (later, ("holding", "penalty_bench"))
    assert tables.instruments[2:] == (
        rows.Instrument("BBB", None, "Simulated, plc", "", "Simulated", "GBX", "GB", "XLON", "30101010"),
        rows.Instrument("FR0000000010", name="Simulated Three", flags=("auction_only",)),
    )
    assert tables.fx[1] == rows.Rate(later, "IDR", ecb_rate=D("17050.25"))
    assert tables.shares[1] == rows.Shares(day, "BBB", D(2500), D("0.855"))
    stakes = (
        rows.Stake("Famille Simulée", "insider", D("7.5"), False, "pact"),
        rows.Stake("Simulated Fund", "fund", D(12), True),
    )
    assert tables.holdings[0] == rows.Register(day, "AAA", stakes)
    assert tables.scores[1] == rows.Scores(later, "BBB", "Late response", "", "C", "D-", "A", governance=D("-1.5"))
    assert tables.revenues[0] == rows.Revenue(day, "AAA", D("21391.5"), D(16856))
    assert tables.members[0] == rows.MemberList(day, "EUROPE500", ("AAA", "BBB"))
    assert tables.withholding[:2] == (rows.Withholding("*", D("0.25")), rows.Withholding("DE", D("0.26375"), day))
    assert tables.actions[1] == rows.Action(
        "A2", "BBB", "rights", later, new=D(3), old=D(10), price=D("9.5"), fungible=True
    )
    assert tables.constituents[1].constituents[0] == rows.Constituent("AAA", D(1000000), D("0.9"), D("0.75"))
    assert tables.start[1] == rows.StartLevel(day, "PX1GR", D("19812.06"))
    assert tables.decisions[0] == rows.Decision(later, "PX1", "close", "committee", "Simulated outage", "", "6800.25")


def test_closes_are_packed_by_day(clean):
    assert clean.listings == ("AAA", "BBB", "FR0000000010")
    first, _, last = clean.closes
    assert first.close.array().tolist() == [1_234_500_000_000, 12_125_000_000, 500_000_000]
    assert first.turnover.array().tolist() == [-1, 97_002_500, -1]
    assert (last.date, last.numbers().tolist(), last.volume.values()) == (date(2024, 2, 1), [0, 2], [1200, 15])
    assert clean.closes[1].turnover == Column()


def test_sources_follow_the_canonical_order(clean):
    assert Source("fx", "fx.csv", (3, 4, 2)) in clean.sources
    assert Source("constituents", "constituents.csv", (4, 2)) in clean.sources


def test_what_the_reader_makes_passes_the_check_and_the_wire(clean):
    assert check(clean) == []
    assert decode(Submission, encode(clean)) == clean


def test_order_repeats_spelling_and_gzip_change_nothing(clean, tmp_path):
    files = {}
    for name, text in CLEAN.items():
        header, *lines = text.splitlines()
        respelled = [line.replace(".5,", ".500,").replace(",2500,", ",2500.0,") for line in reversed(lines)]
        files[name + ".gz"] = gzip.compress("\n".join([header, *respelled, *lines]).encode())
    assert facts(accepted(tmp_path, files)) == facts(clean)


def test_closes_are_exact_whatever_their_digits(tmp_path):
    closes = ["0.000000001", "1.0000000005", "9007199.254740993", "9223372036.854775807", "9223372036.854775808"]
    lines = "".join(f"2024-01-02,S{place},{close},{close}\n" for place, close in enumerate(closes))
    (day,) = accepted(tmp_path, {"prices.csv": "date,id,close,volume\n" + lines}).closes
    assert day.close.array().tolist() == [1, 0, 9007199254740993, 2**63 - 1, 0]
    assert day.close.exact == (Exact(1, D(closes[1])), Exact(4, D(closes[4])))
    assert day.volume.values() == [D(close) for close in closes]


@pytest.mark.parametrize("sparse", [False, True])
def test_a_long_file_in_any_order(tmp_path, sparse):
    days = [date.fromordinal(738_000 + step * (30 if sparse else 1)).isoformat() for step in range(100)]
    expected = {(f"S{n}", day): f"{n + 1}.{step:03}5" for step, day in enumerate(days) for n in range(40)}
    by_day = [f"{day},{listing},{close}" for (listing, day), close in expected.items()]
    by_listing = sorted(by_day, key=lambda line: line.split(",")[1])
    for lines in (by_day, by_listing, np.random.default_rng(1).permutation(by_day)):
        assert column(accepted(tmp_path, {"prices.csv": "\n".join(["date,id,close", *lines])})) == expected


def test_given_tables_notices_definitions_and_ticks(tmp_path):
    definition = (
        'code = "MINE"\nname = "Mine"\nbase_date = 2024-01-02\nbase_value = 100\n[weighting]\nscheme = "equal"\n'
    )
    files = {
        "prices.csv": CLEAN["prices.csv"],
        "actions.csv": "action_id,id,type,date\n",
        "fx.csv": "",
        "indices/mine.toml": definition.encode("utf-16"),
        "notices/2024/one.txt": b"\xff raw",
        "ticks.csv": "not read",
    }
    feed = read_feed(write(tmp_path, files))
    assert feed.submission.problems == ()
    assert feed.given == ("prices", "indices", "fx", "actions")
    assert feed.submission.notices == (Document("notices/2024/one.txt", b"\xff raw"),)
    assert [each.code for each in feed.submission.tables.indices] == ["MINE"]
    assert feed.ticks == tmp_path / "ticks.csv"
    assert [str(note) for note in feed.submission.notes] == ["fx.csv: the file is empty"]


def test_ticks_keep_their_order_and_are_in_paris_time_unless_they_say(tmp_path):
    ticks = """time,id,price,trade_id
2024-07-15T09:00:01.25,aaa,10.5,T1
2024-01-15 09:00:01,AAA,10.25,
2024-01-15T09:00:01-03:30,AAA,11,T3
2024-01-15T09:00:01Z,AAA,12,T4
2024-10-27T02:30:00,AAA,13,T5
09:00:01,AAA,14,T6
2024-01-15T09:00:02,AAA,0,T7
"""
    table = read_feed(write(tmp_path, {"ticks.csv": ticks, "prices.csv": CLEAN["prices.csv"]})).read_ticks()
    assert [(line, f"{time:%m-%d %H:%M:%S.%f}", *rest) for line, time, *rest in table.frame.rows()] == [
        (2, "07-15 07:00:01.250000", "AAA", "10.5", "T1"),
        (3, "01-15 08:00:01.000000", "AAA", "10.25", None),
        (4, "01-15 12:30:01.000000", "AAA", "11", "T3"),
        (5, "01-15 09:00:01.000000", "AAA", "12", "T4"),
    ]
    assert [(each.row, each.column) for each in table.findings.problems] == [(6, "time"), (7, "time"), (8, "price")]
