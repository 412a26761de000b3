"""The ingredients of the small cases that rules are tested on. Expected values are worked out in each test."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support.feeds import Desk, grid

# Monday to Friday of a week without a holiday or a review step.
MON, TUE, WED, THU, FRI = (f"2024-01-{day:02}" for day in range(8, 13))
# The March review of 2024, and the annual one of the CAC family.
CUT_OFF, WEIGHTING, EFFECTIVE = "2024-02-16", "2024-03-13", "2024-03-15"
ANNUAL_CUT_OFF, ANNUAL_WEIGHTING, ANNUAL_EFFECTIVE = "2024-08-23", "2024-09-18", "2024-09-20"
_HOLIDAYS = {"2023-04-07", "2023-04-10", "2023-05-01", "2023-12-25", "2023-12-26", "2024-01-01"}
_HOLIDAYS |= {"2024-03-29", "2024-04-01", "2024-05-01", "2024-12-25", "2024-12-26"}


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def close_to(expected):
    """Equal to twelve digits or more: one number, or a list or dict of them."""

    def number(value):
        fraction = Fraction(str(value)) if isinstance(value, float) else Fraction(value)
        return Decimal(fraction.numerator) / fraction.denominator

    if isinstance(expected, dict):
        expected = {key: number(value) for key, value in expected.items()}
    else:
        expected = list(map(number, expected)) if isinstance(expected, list) else number(expected)
    return pytest.approx(expected, rel=Decimal("1e-12"), abs=Decimal("1e-14"))


def trading_days(first, last):
    """Within 2023 and 2024."""
    first, last = dt.date.fromisoformat(first), dt.date.fromisoformat(last)
    days = (first + dt.timedelta(count) for count in range((last - first).days + 1))
    return [str(day) for day in days if day.weekday() < 5 and str(day) not in _HOLIDAYS]


def steady(first, last, volume=None, **closes):
    """The same closes on every trading day."""
    extra = {} if volume is None else {"volume": volume}
    return [
        {"date": day, "id": id, "close": close, **extra}
        for day in trading_days(first, last)
        for id, close in closes.items()
    ]


def action(kind, id, date, **terms):
    return {"action_id": f"{kind}-{id}-{date}", "id": id, "type": kind, "date": date, **terms}


def decision(word, id, date, index="PX1", value=""):
    return {
        "date": date,
        "index": index,
        "decision": word,
        "id": id,
        "value": value,
        "by": "committee",
        "reason": "minuted",
    }


def held(index, date=MON, **holdings):
    """constituents.csv: each holding is Q, or (Q, F), or (Q, F, f)."""
    columns = ("shares", "free_float", "capping")
    return [
        {
            "date": date,
            "index": index,
            "id": id,
            **dict(zip(columns, each if isinstance(each, tuple) else (each,), strict=False)),
        }
        for id, each in holdings.items()
    ]


def follow(desk, prices, *actions, index="PX1", constituents=None, status=0, **tables):
    """Run given compositions, by default 100 shares each of A and B, with a tax of 25%."""
    constituents = constituents or held(index, A=100, B=100)
    codes = dict.fromkeys(row["index"] for row in constituents)
    tables = {"withholding": "country,rate\n*,0.25", **tables}
    options = [option for code in codes for option in ("--index", code)]
    prices = grid(prices) if isinstance(prices, str) else prices
    return desk.run(
        "--no-reviews",
        *options,
        prices=prices,
        actions=list(actions),
        constituents=constituents,
        status=status,
        **tables,
    )


def definition(rules, code="OWN", base_date=MON, head=""):
    return f'code = "{code}"\nname = "{code}"\nbase_date = {base_date}\nbase_value = 1000\n{head}\n{rules}'
