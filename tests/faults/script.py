"""The histories that are played under faults: what is sent, step by step, and how to tell that a step has landed."""

import datetime as dt
import random
import tempfile
from decimal import Decimal
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from indexledger.calculator.live.tick_processor import TickProcessor
from indexledger.eventlog import parts, topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.messages import Request, Submission
from indexledger.feed.folder import read_feed
from indexledger.iso.messages import PENDING, read_statuses
from indexledger.methodology.model.rows import Action, Tables
from indexledger.sessions.simulated import SimulatedDay
from indexledger.simulation import write_market
from tests.faults.held_days import Held
from tests.support import notices
from tests.support.cases import action, definition, trading_days
from tests.support.feeds import write_feed
from tests.support.shared import ROOT

AUTHOR = "simulation"
MARKETS = ("small", "simulated", "conformance")
CONFORMANCE = ROOT.parent / "shared/conformance"
# What a step waits for: the session's opening, or its last level.
OPENING, LAST_LEVEL = "opening", "last level"
LIVE_SESSION = "a live session of the next day"


class Submit(NamedTuple):
    name: str
    submission: Submission
    after: str = ""
    releases: Held | None = None

    @property
    def identifier(self):
        return parts.identify(self.name, self.submission)

    def records(self):
        return parts.records(self.identifier, self.submission)

    def has_landed(self, log, receipts_from):
        return self.identifier in (record.key for record in log.read(topics.RECEIPTS, receipts_from))


class Notice(NamedTuple):
    name: str
    content: bytes
    after: str = ""

    def records(self):
        return [Outgoing(topics.ISO_NOTICES, self.name, self.content)]

    def has_landed(self, log, receipts_from):
        status = read_statuses(log).get(sha256(self.content).hexdigest())
        return status is not None and status.state != PENDING


class Ticks(NamedTuple):
    name: str
    ticks: list[Outgoing]
    after: str = ""

    def records(self):
        return self.ticks

    def has_landed(self, log, receipts_from):
        return True


def submit(name, close=False, restate="", **content):
    return Submit(name, Submission(AUTHOR, Request(close=close, restate=restate), **content))


def live_session(log, marked_every, pieces=6):
    """The steps that LIVE_SESSION stands for, on the opening that a calculator has written."""
    processor = TickProcessor(partial(log.read, topics.TICKS))
    list(processor.take(log.read(topics.TICKS)))
    day = SimulatedDay([processor.session.opening])
    # Only some quarter minutes are traded and marked, and the last. Every one still has its levels.
    marks = [records for _, records in day.steps()]
    ticks = [record for records in [*marks[:-1:marked_every], marks[-1]] for record in records]
    size = -(-len(ticks) // pieces)
    steps = [
        Ticks(f"ticks-{start}", ticks[start : start + size], "" if start else OPENING)
        for start in range(0, len(ticks), size)
    ]
    return [*steps, Submit("session-closes", day.closes(), LAST_LEVEL)]


def _closing(whole, days, name="", restate=""):
    return submit(name or f"close-{days[-1].date}", True, restate, listings=whole.listings, closes=tuple(days))


def _launching(whole, days, **request):
    request = Request(close=True, launch=True, reviews=True, **request)
    return Submit("launch", replace(whole, by=AUTHOR, request=request, closes=tuple(days)))


def _called_off(listing, date):
    """A dividend and its cancellation. Without deduplication, a repeat of the first step would bring it back."""
    dividend = Action("called-off", listing, "dividend", date, Decimal("0.01"))
    return [
        submit("announce", tables=Tables(actions=(dividend,))),
        submit("call-off", cancelled_actions=(dividend.action_id,)),
    ]


def small_tables():
    """Six listings over the March review. ALPHA has the French four, READER reads ALPHA, and LATE has the Dutch two."""
    generator, ids = random.Random(0), "ABCDXY"
    days = trading_days("2024-02-08", "2024-03-20")
    equal = '[weighting]\nscheme = "equal"\n[publication]\ninterval_seconds = 1800\n'
    rules = {
        "ALPHA": f'[[universe]]\nmarkets = ["XPAR"]\n[select]\ncount = 3\n{equal}',
        "READER": f'[[universe]]\nindex = "ALPHA"\n[select]\ncount = 2\n{equal}',
        "LATE": f'[[universe]]\nmarkets = ["XAMS"]\n{equal}',
    }
    rules["ALPHA"] += '[[series]]\ncode = "ALPHAGR"\nname = "ALPHA GR"\nkind = "gross"\n'
    return {
        "prices": [
            {"date": day, "id": id, "close": generator.randrange(1900, 2100) / 100} for day in days for id in ids
        ],
        "instruments": [
            {"id": id, "isin": notices.ALPHA if id == "A" else "", "market": "XAMS" if id in "XY" else "XPAR"}
            for id in ids
        ],
        "shares": [{"date": days[0], "id": id, "shares": 1000 * (9 - n)} for n, id in enumerate(ids)]
        + [{"date": "2024-02-15", "id": "D", "shares": 20_000}],
        "actions": [action("special_dividend", "B", "2024-02-14", amount=2)],
        "indices": [definition(text, code, days[0]) for code, text in rules.items()],
    }


def read_tables(**tables):
    with tempfile.TemporaryDirectory() as folder:
        return read_feed(write_feed(folder, **tables)).submission


def _times(factor, listing, prices, since=""):
    changed = (row["id"] == listing and row["date"] >= since for row in prices)
    return [
        row | {"close": round(row["close"] * factor, 2)} if it else row for row, it in zip(prices, changed, strict=True)
    ]


def _in_two_halves(prices, date, family, listings, name=""):
    """A family closes a day on the closes of its own listings. The rest come later, and close the day for all."""
    own, rest = (
        [row for row in prices if row["date"] == date and (row["id"] in listings) == it] for it in (True, False)
    )
    first, second = read_tables(prices=own), read_tables(prices=rest)
    request = Request(close=True, through=dt.date.fromisoformat(date), families=(family,))
    return [
        Submit(f"early-{date}", Submission(AUTHOR, request, listings=first.listings, closes=first.closes)),
        _closing(second, second.closes, name),
    ]


def _request(name, releases=None, **request):
    return Submit(name, Submission(AUTHOR, Request(close=True, **request)), releases=releases)


@cache
def small():
    """Daily closes, a notice, a late index, holds, a refusal, a restatement, early closes and a session."""
    tables = small_tables()
    # X really falls by 40%, which only the strict checks hold.
    prices = tables["prices"] = _times(0.6, "X", tables["prices"], "2024-03-12")
    whole, in_cents = read_tables(**tables), read_tables(prices=_times(100, "A", prices, "2024-03-07"))
    days, french = whole.closes, ("ALPHA", "ALPHAGR", "READER")
    ruinous = Action("ruinous", "A", "special_dividend", days[15].date, Decimal(500))
    corrected = Tables(actions=(replace(ruinous, amount=Decimal(5)),))
    late = Request(close=True, launch=True, reviews=True, indices=("LATE",))
    return [
        _launching(whole, days[:3], indices=("ALPHA", "READER")),
        *(_closing(whole, [day]) for day in days[3:5]),
        Notice("dividend", notices.dividend(details=(":98A::XDTE//20240220",))),
        *_called_off("B", days[-1].date + dt.timedelta(30)),
        _closing(whole, [days[5], *days[7:11]]),
        Submit("late-index", Submission(AUTHOR, late)),
        _closing(whole, days[11:13]),
        submit("ruin", tables=Tables(actions=(ruinous,))),
        *(_closing(whole, days[start : start + 2]) for start in (13, 15, 17)),
        submit("correct", True, "a typing error", tables=corrected)._replace(releases=Held("2024-02-29", french)),
        _closing(in_cents, in_cents.closes[19:21]),
        _closing(whole, days[21:23]),
        _closing(whole, days[20:21], "in-euros")._replace(releases=Held("2024-03-07", french)),
        _closing(whole, days[6:7], "refused"),
        _closing(whole, days[6:7], "restate", "a day's closes came late"),
        _request("strict", checks="strict"),
        _closing(whole, days[23:24]),
        # The review's weighting day. READER closes it with ALPHA, which it reads, while LATE is held.
        *_in_two_halves(prices, "2024-03-13", "READER", "ABCD", "rest-of-the-day"),
        _request("accept", Held("2024-03-12", ("LATE",)), accept="a profit warning"),
        _request("warn", checks="warn"),
        _closing(whole, days[25:26]),
        # Its effective day.
        *_in_two_halves(prices, "2024-03-15", "LATE", "XY"),
        _closing(whole, days[27:28]),
        LIVE_SESSION,
    ]


def market(name):
    """Every shipped index, in 30 deliveries. A day that comes late is restated, which gives the feed's own result."""
    if name == "small":
        return small()
    with tempfile.TemporaryDirectory() as scratch:
        if name == "conformance":
            folder, start = CONFORMANCE / "feed", dt.date(2007, 10, 31)
        else:
            folder, start = Path(scratch), write_market(Path(scratch))
        whole = read_feed(folder).submission
    before = [day for day in whole.closes if day.date <= start]
    rest = whole.closes[len(before) :]
    size = -(-(len(rest) - 10) // 28)
    return [
        _launching(whole, [*before, *rest[:3], *rest[4:10]], start=start),
        Notice("held", notices.dividend()),
        *_called_off(whole.listings[0], rest[-1].date + dt.timedelta(30)),
        _closing(whole, rest[3:4], "restate", "a day's closes came late"),
        *(_closing(whole, rest[first : first + size]) for first in range(10, len(rest), size)),
        LIVE_SESSION,
    ]
