"""What is known of each vendor's downloads: the headings that tell them, and what their closes are."""

import re
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from indexledger.feed.files import CLOSE, TURNOVER, VOLUME
from indexledger.feed.schema import folded


def _words(text: str) -> frozenset[str]:
    return frozenset(map(folded, text.split(",")))


class Closes(Enum):
    """What the closes that are read have been adjusted for."""

    UNADJUSTED = auto()
    # The closes come from a column of their own, and the file's other numbers are adjusted.
    UNADJUSTED_ALONE = auto()
    SPLITS = auto()
    SPLITS_AND_PERHAPS_DIVIDENDS = auto()
    PERHAPS_SPLITS = auto()


class Vendor(NamedTuple):
    """`sign` is a pattern for a heading in lower case, as it is or with a space for each run of punctuation."""

    sign: str
    closes: Closes = Closes.UNADJUSTED
    dates: str = ""


# The first vendor whose sign is among a file's headings is taken.
_VENDORS = (
    # Sharadar, IEX
    Vendor("(unadj(usted)?|raw|u) ?(close|price)|close ?(unadj(usted)?|raw)", Closes.UNADJUSTED_ALONE),
    # Euronext
    Vendor("number of trades|closing price datetime|last trade mic time|last date time", dates="dmy"),
    # Boursorama and other French sites
    Vendor("ouv|ouverture|(plus )?(haut|bas)|cl[oô]t|dernier|premier", dates="dmy"),
    # Nasdaq
    Vendor("close last", Closes.SPLITS, "mdy"),
    # Tiingo, Quandl, Alpha Vantage, Marketstack
    Vendor("div ?cash|ex dividend|split ?(factor|ratio|coefficient)|adj ?(open|high|low|volume)"),
    # EODHD
    Vendor("adjusted_close"),
    # Yahoo, as its site, quantmod and yfinance give it
    Vendor("adj close|adjusted", Closes.SPLITS),
    # yfinance with its default of auto_adjust, and Stooq
    Vendor("stock splits|openint", Closes.SPLITS_AND_PERHAPS_DIVIDENDS),
    Vendor("adj|adjclose|adjusted ?close|close ?adj|cours ajusté", Closes.PERHAPS_SPLITS),
)

# The columns that are read in place of a field's usual one.
UNADJUSTED = {
    "close": _words(
        "unadjusted close,unadj close,close unadjusted,close unadj,raw close,close raw,uclose,unadjusted price,"
        "unadj price,raw price"
    ),
    "volume": _words("unadjusted volume,unadj volume,volume unadjusted,volume unadj,raw volume,uvolume"),
}
ACTIONS = {
    "dividends": _words("dividends,dividend,div cash,ex-dividend,dividend amount"),
    "stock splits": _words("stock splits,splits,split,split factor,split ratio,split coefficient"),
    "capital gains": _words("capital gains"),
}
ADJUSTED = _words("adj close,adjusted close,adjusted,adj,close adj,cours ajusté")
CURRENCY = _words("currency,trading currency,devise,ccy")
EURONEXT = _words("number of trades,closing price datetime,last trade mic time,last date/time")
HIGH = _words("high,high price,px high,haut,plus haut,hoch,najwyzszy")
NAME = _words("name,names,nom,libellé,company,company name,stock name,security name")
_UNREAD = _words(
    "open,low,open price,low price,opening price,px open,px low,px bid,px ask,bid,ask,vwap,change,chg,net,variation,"
    "var,flow,openint,open interest,per,time,time zone,market,name,nom,libellé,trades,otwarcie,najnizszy,eröffnung,"
    "erster,tief,ouv,ouverture,bas,plus bas,premier,adj open,adj high,adj low,adj volume,last updated,prev close,"
    "previous close,isin,symbol"
)
_MARKET_WORDS = _UNREAD.union(
    ADJUSTED,
    CURRENCY,
    EURONEXT,
    HIGH,
    *UNADJUSTED.values(),
    *ACTIONS.values(),
    *(field.headings for field in (CLOSE, VOLUME, TURNOVER)),
)


def is_market_word(heading: str) -> bool:
    return folded(re.sub(r" - [A-Z]{3}$|\(.*\)(?:\.value)?$", "", heading)) in _MARKET_WORDS


def is_terminal_ticker(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i).+ (?:equity|index|curncy)", cell)) and cell.rpartition(" ")[0].isupper()


def vendor_of(headings: Iterable[str]) -> Vendor | None:
    """The first vendor gives what the closes are, and the first that has an order of dates gives that."""
    lower = set(map(str.lower, headings))
    spellings = lower | {re.sub(r"[\W_]+", " ", heading).strip() for heading in lower}
    found = [each for each in _VENDORS if any(map(re.compile(each.sign).fullmatch, spellings))]
    if not found:
        return None
    # A vendor that is told only by its language says nothing of its closes.
    first = next((each for each in found if each.closes is not Closes.UNADJUSTED or not each.dates), found[0])
    return first._replace(dates=next((each.dates for each in found if each.dates), ""))
