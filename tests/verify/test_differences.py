"""A changed record is found and located, and nothing unknown is passed over."""

import json

import pytest

from indexledger.checker import verify
from indexledger.methodology.actions.action_types import ACTION_TYPES
from indexledger.methodology.model.decisions import VOCABULARY
from indexledger.methodology.model.series_kinds import SERIES_KINDS
from tests.audit.forgery import sql
from tests.support.cases import MON, TUE, WED
from tests.verify.market import WED2, differences

# A length-prefixed field of number 99, which no message has.
LATER_FIELD = b"\x9a\x06\x00"


def test_a_difference_names_its_event_and_both_values(forgery):
    event = forgery.event("own", "close", MON)
    event.close.levels[3].unrounded = "1000.01"
    place = f"own ledger event {event.sequence}, OWN on {MON}"
    assert differences(forgery.rechain().save())[0] == f"{place}: the level of OWND is 1000.01, expected 1000"


def test_a_changed_event_breaks_its_chain(forgery):
    event = forgery.event("own", "close", TUE)
    event.close.causes.add(kind="decision")
    (found,) = differences(forgery.save())
    assert found.startswith(f"own ledger event {event.sequence + 1}: its previous hash is")


def test_a_changed_entry_breaks_the_journal(forgery):
    forgery.journal[0].submitted.by = "another"
    (found,) = differences(forgery.save())
    assert found.startswith("journal entry 2: its previous hash is")


def test_content_must_match_its_hash(store):
    where = "WHERE topic = 'indexledger.ledger' AND offset = 0"
    ((value,),) = sql(store, f"SELECT value FROM records {where}")
    sql(store, f"UPDATE records SET value = ? {where}", value.replace(b"OWND", b"OWNE"))
    assert differences(store)[0].startswith("own ledger event 1: its hash is")


def test_an_event_must_carry_the_hash_of_its_request(forgery):
    forgery.journal[-1].close_days.allow_future = True
    assert "does not answer a request to close days" in differences(forgery.save())[0]


@pytest.mark.parametrize(("date", "found"), [(TUE, "the day of the previous close is"), (WED2, "OWN has no close for")])
def test_a_close_that_is_left_out(forgery, date, found):
    forgery.ledger["own"].remove(forgery.event("own", "close", date))
    assert found in differences(forgery.rechain().save())[0]


def test_a_restatement_that_the_journal_does_not_ask_for(forgery):
    forgery.event("own", "reached", WED2).restated.by = "another"
    assert "the journal asks for no such restatement" in differences(forgery.rechain().save())[0]


@pytest.mark.parametrize("text", ["", "NaN", "Infinity", "1E+999999999", "0"])
def test_a_divisor_that_is_no_usable_number(forgery, text):
    forgery.event("own", "adjustment", WED).adjustment.new_divisor = text
    assert f"OWN on {WED}" in differences(forgery.rechain().save())[0]


def unknown_event(forgery):
    event = forgery.event("own", "reached", WED2)
    event.ClearField("reached")
    event.MergeFromString(LATER_FIELD)


def unknown_version(forgery):
    forgery.event("own", "close", WED2).calculation_version = 99


def unknown_entry(forgery):
    forgery.journal[0].ClearField("submitted")
    forgery.journal[0].MergeFromString(LATER_FIELD)
    records = forgery.records
    forgery.records = lambda: [(topic, key or "later", value) for topic, key, value in records()]


def added(forgery):
    return [entry.rows.added for entry in forgery.journal if entry.HasField("rows")]


def unknown_table(forgery):
    added(forgery)[0].MergeFromString(LATER_FIELD)


def unknown_action(forgery):
    added(forgery)[0].actions.add(action_id="Z", id="A", type="lottery", date=WED)


def unknown_decision(forgery):
    added(forgery)[0].decisions.add(index="OWN", decision="double", date=WED)


def unknown_series(forgery):
    (row,) = [row for tables in added(forgery) for row in tables.indices if row.code == "OWN"]
    for holder in (row, forgery.event("own", "defined", MON).defined):
        fields = json.loads(holder.json)
        fields["series"][1]["kind"] = "hedged"
        holder.json = json.dumps(fields)


@pytest.mark.parametrize(
    "change",
    [unknown_event, unknown_version, unknown_entry, unknown_table, unknown_action, unknown_decision, unknown_series],
)
def test_anything_unknown_is_a_difference(forgery, change):
    change(forgery)
    assert "unknown" in differences(forgery.rechain().save())[0]


def test_the_checker_knows_all_that_the_calculator_does():
    assert set(verify.SERIES_KINDS) == set(SERIES_KINDS)
    assert {*verify.EX_DATE, *verify.REMOVALS, *verify.SUSPENSIONS} == set(ACTION_TYPES)
    assert {*verify.DECISIONS, *verify.OTHER_DECISIONS} == set(VOCABULARY)
