"""Damaging valid input by its bytes, or by its words and lines, which gets past a parser's first checks."""

import re

NUMBERS = [
    *("0", "-0", "-1", "1", "007", "+5", "0.5", "1.", ".5", "1,5", "1,234", "1.234,5", "1 234", "(5)", "5%", "1.2M"),
    *("1e5", "1E+32", "1e-40", "0e-999", "1e999999999", "1e99999999999999999999", "nan", "inf", "-inf", "sNaN", "0x10"),
    *("1_0", "9" * 15, "9" * 19, "9" * 40, "9" * 5000, "0." + "0" * 20 + "1", str(2**63), "$5", "5 €", "²", "\u0663"),
]
DATES = [
    *("2024-01-02", "2024-02-30", "0001-01-01", "9999-12-31", "1969-12-31", "01/02/24", "13/01/2024", "45293"),
    *("20240102", "00000000", "2 mars 2024", "2024-W01-2", "2024-01-02T23:00:00Z", "2024-03-31 02:30", "24:00"),
    *("0001-01-01T00:00:00+19:59", "9999-12-31T23:59:59-19:59"),
]
WORDS = [
    *("", " ", "#N/A", "#REF!", "NA", "-", "null", "true", "A", "a", "EUR", "GBp", "FR0000000010", "X Equity", "Total"),
    *("date", "id", "Close", "Ticker", "volume", "rate", "currency", "line", "heading", "Close (USD)", "A.Close"),
    *("# note", "é", "İ", "ß", "\u200b", "\ufeff", "\xa0", "\u2028", "\x85", "\0", "\x1a", "\x1b[2J", "\U0001f600"),
]
MARKS = [*",;|\t\r\n\"'\\/:.=*^$[]{}()<>&#", '"""', "\r\n", "[[", "]]", "</a>", "<a>", "&#0;", "-}", "{4:"]
_TOKEN = re.compile(r"[\w.+-]+|.", re.DOTALL)
_REPEATS = (2, 3, 40, 3000)


def mutated_text(random, text, donors=()):
    """`donors` are other valid texts, from which words and lines are borrowed."""
    for _ in range(random.choice((1, 1, 1, 2, 3, 6))):
        donor = random.choice([text, *donors])
        text = random.choice((_change_word, _change_word, _change_token, _change_line))(random, text, donor)
    return text


def _change_word(random, text, donor):
    if not (words := list(re.finditer(r"[\w.+-]+", text))):
        return text
    word = random.choice(words)
    new = random.choice(random.choice((NUMBERS, DATES, WORDS, re.findall(r"[\w.+-]+", donor) or WORDS)))
    if random.random() < 0.1 and len(new) < 50:
        return text.replace(word[0], new)
    return text[: word.start()] + new + text[word.end() :]


def _change_token(random, text, donor):
    return "".join(_changed(random, _TOKEN.findall(text), random.choice((MARKS, WORDS, _TOKEN.findall(donor)))))


def _change_line(random, text, donor):
    return "".join(_changed(random, text.splitlines(keepends=True), donor.splitlines(keepends=True)))


def mutated_bytes(random, data):
    pieces = [bytes([byte]) for byte in data]
    for _ in range(random.choice((1, 1, 2, 4))):
        others = [b"\0", b"\x01", b"\x7f", b"\x80", b"\xff", b"\xff\xff\xff\x7f", random.randbytes(1)]
        if pieces and random.random() < 0.7:
            # A change of length would only spoil every offset of an archive or a Parquet file.
            pieces[random.randrange(len(pieces))] = random.choice(others)[:1]
        else:
            pieces = _changed(random, pieces, others)
    return b"".join(pieces)


def _changed(random, pieces, others):
    place, other = random.randint(0, len(pieces)), random.choice(others or MARKS)
    before, here, after = pieces[:place], pieces[place : place + 1], pieces[place + 1 :]
    repeats = min(random.choice(_REPEATS), 100_000 // max(map(len, [other, *here, "."])))
    return random.choice(
        [
            [*before, *after],
            [*before, other, *after],
            [*before, other, *after],
            [*before, other, *here, *after],
            [*before, *here * repeats, *after],
            [*before, *[other] * repeats, *here, *after],
            [*here, *before, *after],
            before,
        ]
    )
