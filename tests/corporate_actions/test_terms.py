import csv

import msgspec
import pytest

from indexledger.corporate_actions.checking import check
from indexledger.eventlog.messages import Source, Submission
from indexledger.methodology.actions.terms import problems
from indexledger.methodology.model.rows import Action, Tables
from tests.support.shared import shared


def action(line, action_id="X"):
    kind, *pairs = line.split()
    fields = {"action_id": action_id, "id": "A", "type": kind, "date": "2024-01-10"}
    return msgspec.convert(fields | dict(pair.split("=") for pair in pairs), Action, strict=False)


@pytest.mark.parametrize(
    "line",
    [
        "dividend amount=0",
        "scrip_dividend new=1 old=20 amount=1 currency=USD amount_eur=0.9",
        "split new=1 old=10 currency=EUR",
        "other_rights other_id=B new=1 old=1",
        "spin_off other_id=B new=1 old=4 price=0 qualifies=false",
        "takeover",
        "takeover amount=3 effective=2024-01-10 terms_date=2024-01-10",
        "suspension_removal price=0",
        "resumption",
    ],
)
def test_what_the_feed_allows_is_accepted(line):
    assert problems(action(line)) == []


@pytest.mark.parametrize(
    ("line", "columns", "words"),
    [
        ("dividend", "amount", "needs amount"),
        ("dividend amount=-1", "amount", "negative"),
        ("dividend amount=1e40", "amount", "not between"),
        ("dividend amount=1 amount_eur=0", "amount_eur", "not above zero"),
        ("dividend amount=1 price=3", "price", "takes no price"),
        ("dividend amount=1 currency=euros", "currency", "not a currency"),
        ("divident amount=1", "type", "did you mean dividend"),
        ("split new=0 old=1", "new", "not above zero"),
        ("bonus new=1 old=1 fungible=false", "fungible", "takes no"),
        ("rights amount=1", "new old price", "needs new"),
        ("scrip_dividend new=1 old=9 amount_eur=1", "amount", "amount_eur needs"),
        ("tender percent=100 price=5", "percent", "below 100"),
        ("tender percent=10 price=0", "price", "not above zero"),
        ("other_rights", "amount", "either"),
        ("other_rights amount=1 other_id=B new=1 old=1", "amount", "either"),
        ("other_rights amount=1 price=1", "price", "only for a right that trades"),
        ("spin_off other_id=A new=1 old=1", "other_id", "itself"),
        ("takeover amount=1 other_id=B", "new old", "go together"),
        ("takeover amount=1 effective=2024-01-09", "effective", "before"),
        ("takeover amount=1 terms_date=2024-02-01", "terms_date", "after"),
    ],
)
def test_each_fault_names_its_column(line, columns, words):
    found = problems(action(line))
    assert [column for column, _ in found] == columns.split()
    assert words in found[0][1]


def test_every_conformance_action_is_accepted():
    with shared("conformance/feed/actions.csv").open() as file:
        rows = [
            {name: {"no": "0"}.get(text, text) for name, text in row.items() if text} for row in csv.DictReader(file)
        ]
    assert len(rows) > 4000
    assert [row for row in rows if problems(msgspec.convert(row, Action, strict=False))] == []


def test_repeats_count_once_and_problems_name_their_rows():
    rows = [("dividend amount=1", "X"), ("dividend amount=1.0", "X"), ("dividend amount=2", "X")]
    rows += [("split new=2", "Y"), ("resumption", "notice:Z"), ("resumption", "W")]
    sources = (Source("actions", "a.csv", (2, 3)), Source("actions", "b.csv", (7, 8, 9)))
    tables = Tables(actions=tuple(action(*row) for row in rows))
    sound, found = check(Submission(tables=tables, sources=sources, cancelled_actions=("W",)))
    assert [(placed.row.action_id, placed.file, placed.line) for placed in sound] == [("X", "a.csv", 2)]
    assert list(map(str, found)) == [
        "b.csv, row 7, column action_id: X has other terms in a.csv, row 2",
        "b.csv, row 8, column old: type split needs old",
        "b.csv, row 9, column action_id: an id that begins with 'notice:' is kept for notices",
        "action W, column action_id: W is both given and cancelled",
    ]
