"""Small ledgers written event by event, with numbers that can be checked by mental arithmetic."""

import datetime as dt
import json
from decimal import Decimal

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing
from indexledger.eventlog.chain import Head, seal
from indexledger.eventlog.messages import LedgerEvent
from indexledger.methodology.model import events as ev
from indexledger.methodology.model.closes import CLOSE_SCALE, Column


def day(number):
    """A day of March 2024, whose 4th is a Monday."""
    return dt.date(2024, 3, number)


REVIEW = ev.ReviewDates(False, day(5), day(7), day(8), day(11))


class Ledger:
    def __init__(self):
        self.records = []
        self.heads = {}

    def add(self, date, index, body, family="F"):
        head = self.heads.get(family, Head())
        date = day(date) if isinstance(date, int) else date
        event = LedgerEvent(family, head.number + 1, head.hash, 1, b"journal", 1, date, index, body)
        record, digest = seal(event)
        self.records.append((family, record))
        self.heads[family] = Head(event.sequence, digest)
        return event.sequence

    def reach(self, date, family="F", **halt):
        return self.add(date, "", ev.Reached(**halt), family)

    @property
    def values(self):
        return [record for _, record in self.records]


def defined(code, family="F"):
    series = [{"code": f"{code}GR", "name": f"{code} gross", "kind": "gross", "isin": f"QS00{code}"}]
    fields = {"code": code, "name": f"The {code} index", "family": family, "series": series}
    return ev.Defined(
        json.dumps(fields | {"base_date": "2024-03-04", "base_value": 100, "weighting": {"scheme": "equal"}})
    )


def held(members):
    """{id: (shares, price)} as holdings and prices."""
    holdings = tuple(ev.Holding(listing, Decimal(shares)) for listing, (shares, _) in members.items())
    return {"holdings": holdings, "prices": tuple(Decimal(price) for _, price in members.values() if price is not None)}


def adjustment(timing, reason, old, new, members, ids=(), **fields):
    causes = tuple(ev.Cause(reason, f"ref-{listing}", listing) for listing in ids) or (ev.Cause(reason),)
    old = None if old is None else Decimal(old)
    return ev.Adjustment(timing, reason, causes, old, Decimal(new), old, Decimal(new), **held(members), **fields)


def close(code, level, divisor, prices, gross=None, **fields):
    levels = ev.Level(code, Decimal(level)), ev.Level(f"{code}GR", Decimal(gross or level))
    column = Column.of([Decimal(price) for price in prices], CLOSE_SCALE)
    return ev.Close(levels, Decimal(level) * Decimal(divisor), Decimal(divisor), column, **fields)


def start(ledger, code="IX", family="F", listing="A"):
    """Monday the 4th: 10 A at 60 and 20 B at 20 are worth 1,000; the divisor is 10 and the level 100."""
    ledger.add(4, code, defined(code, family), family)
    members = {listing: (10, 60), "B": (20, 20)}
    ledger.add(4, code, adjustment(ev.AFTER_CLOSE, "start", None, 10, members, whole=True), family)
    ledger.add(4, code, close(code, 100, 10, [60, 20]), family)


def cut_off(ledger):
    """The 5th: A rises to 70, and the review picks C in place of B."""
    ledger.add(5, "IX", close("IX", 110, 10, [70, 20]))
    outcomes = ev.Candidate("A", "IX", "kept", 1), ev.Candidate("C", "IX", "added", 2), ev.Candidate("B", "", "out", 3)
    ledger.add(5, "", ev.ReviewReport(REVIEW, ("IX",), outcomes))
    ledger.add(5, "IX", ev.ReviewStep("cut_off", REVIEW, ("C",), ("B",), **held({"A": (0, None), "C": (0, None)})))


def actions(ledger, dividend="5.5"):
    """The 6th: A splits in two, and B pays a special dividend. With 5.5, the value goes from 1,100 to 990."""
    after = 20 - Decimal(dividend)
    divisor = (700 + 20 * after) / 110
    ledger.add(6, "IX", adjustment(ev.BEFORE_OPEN, "split", 10, 10, {"A": (20, 35)}, ["A"]))
    ledger.add(6, "IX", adjustment(ev.BEFORE_OPEN, "special_dividend", 10, divisor, {"B": (20, after)}, ["B"]))
    ledger.add(6, "IX", close("IX", 1080 / divisor, divisor, [36, 18]))
    ledger.add(6, "IX", ev.DataWarning("price_move", "B", "B moved 24%, unexplained"))
    return divisor


def announcement(ledger, divisor):
    """The 7th: the value is 1,440."""
    ledger.add(7, "IX", close("IX", 1440 / divisor, divisor, [54, 18]))
    selection = held({"A": (0, None), "C": (0, None)})
    ledger.add(7, "IX", ev.ReviewStep("selection_announced", REVIEW, ("C",), ("B",), **selection))


def effect(ledger, divisor):
    """The value stays 1,440 until the review of the 11th makes it 2,880. On the 12th, C is quoted in dollars."""
    members = {"A": (40, 54), "C": (30, 24)}
    ledger.add(8, "IX", close("IX", 1440 / divisor, divisor, [54, 18]))
    ledger.add(8, "IX", ev.ReviewStep("weighting_announced", REVIEW, ("C",), ("B",), **held(members)))
    ledger.add(11, "IX", close("IX", 1440 / divisor, divisor, [54, 18]))
    ledger.add(11, "IX", adjustment(ev.AFTER_CLOSE, "review", divisor, 2 * divisor, members, whole=True))
    ledger.add(11, "IX", ev.ReviewStep("effective", REVIEW, ("C",), ("B",)))
    rates = ev.QuoteRate("EUR", Decimal(1)), ev.QuoteRate("USD", Decimal("1.25"))
    ledger.add(12, "IX", close("IX", 1800 / divisor, 2 * divisor, [54, 60], rates=rates, currencies=b"\0\1"))


def fresh(dividend="5.5"):
    """The whole story in one run."""
    ledger = Ledger()
    start(ledger)
    cut_off(ledger)
    divisor = actions(ledger, dividend)
    announcement(ledger, divisor)
    effect(ledger, divisor)
    ledger.reach(12)
    return ledger


def restated():
    """The same story, with the dividend first given as 11 (divisor 8), and corrected after the 7th."""
    ledger = Ledger()
    start(ledger)
    ledger.reach(4)
    cut_off(ledger)
    ledger.reach(5)
    announcement(ledger, actions(ledger, "11"))
    ledger.before = ledger.reach(7)
    ledger.add(6, "IX", ev.Restated("ops", "wrong dividend"))
    divisor = actions(ledger)
    announcement(ledger, divisor)
    ledger.after = ledger.reach(7)
    effect(ledger, divisor)
    ledger.reach(12)
    return ledger


def store(log, ledger, start=0, stop=None):
    """Append some of a ledger's records to a log, as the calculator would."""
    log.claim("ledger")
    log.append(Commit("ledger", [Outgoing(topics.LEDGER, *record) for record in ledger.records[start:stop]]))
    return log
