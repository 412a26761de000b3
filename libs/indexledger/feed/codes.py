"""The one spelling of codes and words that people write in several ways."""

import re

from indexledger.methodology.model.rows import EURO, PENCE

_YES = ("yes", "y", "true", "t", "1", "1.0", "x", "oui", "o", "vrai", "ja", "wahr")
_NO = ("no", "n", "false", "f", "0", "0.0", "non", "faux", "nein", "falsch")
YES_NO = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)

# How spreadsheets, terminals and data frames say "no value". NA is not here: it is a ticker and a country.
NO_VALUE = r"(?i)^(?:#n/a.*|#n\.a\.|#nv|#na|n/a|n\.a\.?|n/d|n\.d\.?|null|nan|nat|none|<na>|[-\u2013\u2014]+)$"
SPREADSHEET_ERROR = re.compile(r"(?i)#(?:ref!|value!|valeur!|div/0!|name\?|nom\?|num!|nombre!|null?!|spill!|#+)")


def is_isin(text: str) -> bool:
    """ISO 6166, check digit included."""
    if not re.fullmatch("[A-Z]{2}[A-Z0-9]{9}[0-9]", text):
        return False
    digits = [int(digit) for letter in text for digit in str(int(letter, 36))]
    return sum(sum(divmod(digit << (place % 2), 10)) for place, digit in enumerate(reversed(digits))) % 10 == 0


def listing(text: str) -> str:
    return text.upper() if len(text) == 12 and is_isin(text.upper()) else text


def code(text: str) -> str:
    return text.replace(" ", "").upper()


def currency(text: str) -> str:
    if text == "GBp":
        return PENCE
    if text.upper() == "GBP" and text != "GBP":
        raise ValueError("may be pounds or pence: write GBP for pounds, and GBX or GBp for pence")
    return EURO if text == "€" else code(text)


def currency_in_heading(heading: str) -> str:
    """USD for "Close (USD)" or "Close [$]". Empty if the heading names none."""
    if not (unit := re.search(r"(?i)[(\[](?:in |en )?(eur|usd|gbp|gbx|chf|[€$£])(?:os?)?[)\]]$", heading)):
        return ""
    return {"€": EURO, "$": "USD", "£": "GBP", "GBp": PENCE}.get(unit[1], unit[1].upper())


def currency_of_rate(text: str) -> str:
    """USD, or a pair with the euro first: EUR/USD, EURUSD=X, EURUSD Curncy."""
    pair = re.fullmatch("([A-Z]{3})/?([A-Z]{3})(?:=X?|CURNCY)?", code(text))
    if pair and pair[1] != EURO:
        raise ValueError("is not in units per euro, as EUR/USD is")
    return pair[2] if pair else PENCE if text == "GBp" else code(text)


def word(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.lower())


def cdp_score(text: str) -> str:
    return text.replace("_", " ").replace("\u2013", "-").replace("\u2212", "-").replace(" -", "-").capitalize()


def digits(text: str) -> str:
    """A numeric code that a spreadsheet or a data frame has taken for a number."""
    return re.sub(r"[.,]0{1,2}$|[ ,.'](?=[0-9]{3})", "", text)


def clock(text: str) -> str:
    match = re.fullmatch("([0-9]{1,2})[:hH]([0-9]{2})(?::00)?", text)
    return f"{match[1]:0>2}:{match[2]}" if match else text
