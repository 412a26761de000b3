"""Reading TOML text within limits. tomllib has none: it recurses on brackets, and is quadratic in a dotted key."""

import re
import tomllib
from decimal import Decimal, InvalidOperation
from typing import Any

DEEPEST = 32
MOST_KEY_PARTS = 32
LONGEST_WORD = 500
MOST_DEFINITION_ENTRIES = 20_000

# A string that is never closed matches too, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?'
    r"|'''(?:[^']++|'(?!''))*+(?:'{3,5})?"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MOST_KEY_PARTS}}}")
_LONG_WORD = re.compile(rf"(?<![\w-])[\w-]{{{LONGEST_WORD + 1}}}")


class BadText(ValueError):
    """The cause, and the line if it is known and the cause does not name it."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


def load_toml(text: str, most_entries: int = MOST_DEFINITION_ENTRIES) -> dict[str, Any]:
    """A number with a fraction or an exponent is read as a Decimal."""
    _refuse_beyond_limits(_STRING_OR_COMMENT.sub(_placeholder, text), most_entries)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise BadText(f"not valid TOML: {error}") from None
    except InvalidOperation:
        raise BadText("a number is beyond the limit of 34 digits") from None


def refuse_json_beyond_limits(text: str) -> None:
    """The same limits for a definition in JSON, whose strings and brackets are written as TOML's are."""
    # JSON has every default written out, and so has more entries than the TOML that it was made from.
    _refuse_beyond_limits(_STRING_OR_COMMENT.sub(_placeholder, text), 2 * MOST_DEFINITION_ENTRIES)


def _placeholder(match: re.Match[str]) -> str:
    """A string becomes one letter and a comment nothing. Line numbers stay as they are."""
    return "" if match[0].startswith("#") else "s" + "\n" * match[0].count("\n")


def _refuse_beyond_limits(bare: str, most_entries: int) -> None:
    def at(match: re.Match[str], cause: str) -> BadText:
        return BadText(cause, bare.count("\n", 0, match.start()) + 1)

    if key := _LONG_KEY.search(bare):
        raise at(key, f"a dotted key has more than the limit of {MOST_KEY_PARTS} parts")
    if word := _LONG_WORD.search(bare):
        raise at(word, f"a number or an unquoted key is longer than the limit of {LONGEST_WORD} characters")
    # Each of these characters makes one key, value or table.
    if sum(map(bare.count, "=:,.[{")) > most_entries:
        raise BadText(f"more than the limit of {most_entries:,} keys and values")
    depth = 0
    for bracket in re.finditer(r"[][{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > DEEPEST:
            raise at(bracket, f"brackets are nested deeper than the limit of {DEEPEST}")
        if depth < 0:
            return  # tomllib stops here, and says why.
