"""One company, so that the price series is ten times its close and a euro of dividend is ten points."""

from tests.support.cases import action, definition, held

THU, FRI, MON, TUE = "2024-02-01", "2024-02-02", "2024-02-05", "2024-02-06"
OPTIONS = ("--no-reviews", "--index", "OWN")
EVERY_KIND = {
    "USD": 'kind = "price"\ncurrency = "USD"',
    "USDGR": 'kind = "gross"\ncurrency = "USD"',
    "DEC": 'kind = "decrement"\nfollows = "gross"\npoints = 36.5',
    "LEV": 'kind = "leverage"\nfollows = "gross"\nfactor = 2',
    "SHORT": 'kind = "leverage"\nfollows = "price"\nfactor = -3',
    "DIV": 'kind = "dividend_points"',
}


def index(series, base_date=THU, head=""):
    sections = "".join(f'[[series]]\ncode = "{code}"\nname = "{code}"\n{terms}\n' for code, terms in series.items())
    return definition(f'[weighting]\nscheme = "equal"\n{sections}', base_date=base_date, head=f'family = "own"\n{head}')


def by_day(currency, rates):
    return [{"date": day, "currency": currency, "rate": rate} for day, rate in rates.items()]


def tables(closes=None, series=EVERY_KIND, head="", **changes):
    closes = closes or {THU: 100, FRI: 104, MON: 99}
    first = min(closes)
    return {
        "indices": index(series, first, head),
        "prices": [{"date": day, "id": "A", "close": close} for day, close in closes.items()],
        "constituents": held("OWN", first, A=100),
        "actions": [action("dividend", "A", MON, amount=2)],
        "fx": by_day("USD", {THU: "1.25", FRI: "1.3", MON: "1.235", TUE: "1.235"}),
        "interest": by_day("EUR", {THU: "0.036", FRI: "0.072", MON: "0.036"}),
    } | changes


# A rise of 40% takes the series that is three times short below zero on the Friday.
WIPED_OUT = {THU: 100, FRI: 140, MON: 120, TUE: 110}
