"""Each kind of tampering is found, and located."""

import copy
import zlib
from decimal import Decimal

import pytest

from indexledger.eventlog.topics import JOURNAL, LEDGER
from indexledger.v1.facts_pb2 import Action
from indexledger.v1.journal_pb2 import JournalEntry
from tests.audit import market
from tests.audit.forgery import Forgery, audited, messages, places, sql
from tests.support.feeds import indexledger

DAY = "2024-02-22"


def journal_head(run):
    return run.out.partition("Journal head ")[2].split()[:2]


def test_an_untouched_store_passes_and_shows_the_heads_that_run_printed(store, runs):
    status, out, _ = indexledger("audit", "--store", store)
    assert status == 0 and "Audit passed" in out
    assert f"Journal head {' '.join(journal_head(runs[1]))}\nHead hash {runs[1].head_hash}\n" in out
    report = audited(store)
    assert (report["verdict"], report["submissions"]) == ("passed", 2)
    assert {family: head["through"] for family, head in report["families"].items()} == dict.fromkeys(
        ("one", "two"), "2024-03-22"
    )
    # Three series on 30 days; in each index a first selection and a review, and a start, a split and a rebalancing.
    counted = report["recalculated"]
    assert (counted["levels"], counted["reviews"], counted["adjustments"]) == (90, 4, 6)


def test_the_forger_of_these_tests_leaves_no_trace_of_its_own(forgery, runs):
    report = audited(forgery.rechain().save())
    assert (report["status"], report["head_hash"]) == (0, runs[1].head_hash)


def change(links, at):
    if isinstance(links[at], JournalEntry):
        links[at].closes.close.units = (10**9).to_bytes(8, "little") + links[at].closes.close.units[8:]
    else:
        links[at].close.levels[0].unrounded = "1234.5"


def drop(links, at):
    del links[at]


def repeat(links, at):
    links.insert(at, copy.deepcopy(links[at]))


def insert(links, at):
    repeat(links, at)
    change(links, at)


def swap(links, at):
    links[at : at + 2] = links[at + 1], links[at]


BREAKS = [
    (change, "one of the two has been changed"),
    (drop, "is missing"),
    (repeat, "is there twice: one has been inserted"),
    (insert, "is there twice, with different contents"),
    (swap, "is out of order"),
]


@pytest.mark.parametrize(("spoil", "words"), BREAKS)
def test_a_broken_journal(forgery, spoil, words):
    position = next(entry.position for entry in forgery.journal if entry.closes.date == DAY)
    spoil(forgery.journal, position - 1)
    report = audited(forgery.save())
    assert (report["status"], places(report)) == (1, [("journal", "", position)])
    assert words in messages(report)


@pytest.mark.parametrize(("spoil", "words"), BREAKS)
def test_a_broken_ledger(forgery, spoil, words):
    sequence = forgery.event("two", "close", DAY).sequence
    spoil(forgery.ledger["two"], sequence - 1)
    report = audited(forgery.save())
    assert (report["status"], set(places(report))) == (1, {("ledger", "two", sequence)})
    assert words in messages(report)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (change, f"differs, in the close of TWO on {DAY}: levels[TWO] is 1234.5, recalculated "),
        (drop, f"is missing: the journal gives the close of TWO on {DAY}"),
        (insert, f"has been inserted: nothing in the journal calls for the close of TWO on {DAY}"),
        (swap, f"is out of order: the journal gives the close of TWO on {DAY}, and the ledger has the close of"),
    ],
)
def test_a_forged_ledger_under_a_recomputed_chain(forgery, spoil, words):
    sequence = forgery.event("two", "close", DAY).sequence
    spoil(forgery.ledger["two"], sequence - 1)
    report = audited(forgery.rechain().save())
    assert (report["status"], places(report)) == (1, [("ledger", "two", sequence)])
    assert words in messages(report) and report["findings"][0]["date"] == DAY


def test_a_divisor_forged_in_its_last_digit(forgery):
    event = forgery.event("one", "adjustment", "2024-03-15")
    true = event.adjustment.new_divisor
    event.adjustment.new_divisor = true[:-1] + str((int(true[-1]) + 1) % 10 or 1)
    report = audited(forgery.rechain().save())
    assert places(report) == [("ledger", "one", event.sequence)]
    assert f"new_divisor is {event.adjustment.new_divisor}, recalculated {true}" in messages(report)


def test_a_review_forged_in_the_ledger_and_in_the_stored_reviews_alike(forgery):
    event = forgery.event("one", "review_report", "2024-02-16")
    place = next(at for at, each in enumerate(forgery.reviews) if (each.lead, each.date) == ("ONE", "2024-02-16"))
    for report in (event.review_report, forgery.reviews[place].outcomes[0].report):
        report.candidates[1].selected_for = ""
    report = audited(forgery.rechain().save())
    assert places(report) == [("ledger", "one", event.sequence), ("reviews", "", place + 1)]
    assert messages(report).count("candidates[B].selected_for is '', recalculated 'ONE'") == 2


@pytest.mark.parametrize("spoil", [drop, repeat, lambda reviews, at: reviews.clear()])
def test_stored_reviews_are_checked_and_not_used(forgery, spoil, runs):
    spoil(forgery.reviews, len(forgery.reviews) - 1)
    report = audited(forgery.save())
    assert [kind for kind, *_ in places(report)] == ["reviews"]
    assert (report["recalculated"]["levels"], report["head_hash"]) == (90, runs[1].head_hash)


def test_a_result_added_at_the_end(forgery):
    extra = copy.deepcopy(forgery.event("one", "close", "2024-03-22"))
    extra.date = "2024-03-25"
    forgery.ledger["one"].append(extra)
    report = audited(forgery.rechain().save())
    assert places(report) == [("ledger", "one", extra.sequence)] and "has been added" in messages(report)


def test_a_result_that_claims_another_request(forgery):
    event = forgery.event("one", "close", DAY)
    event.journal_position = len(forgery.journal)
    report = audited(forgery.rechain().save())
    assert places(report) == [("ledger", "one", event.sequence)] and "journal_position is" in messages(report)


def test_a_close_changed_under_a_recomputed_journal_chain_is_traced_to_its_first_result(forgery, runs):
    change(forgery.journal, next(at for at, entry in enumerate(forgery.journal) if entry.closes.date == DAY))
    forgery.rechain_journal()
    report = audited(forgery.save())
    assert places(report)[0] == ("journal", "", int(journal_head(runs[0])[0]))
    assert "the journal has been rewritten" in messages(report)
    assert [(each["family"], each["date"]) for each in report["findings"][1:]] == [("one", DAY), ("two", DAY)]


def test_an_entry_dropped_from_a_submission_under_recomputed_chains(forgery, runs):
    drop(forgery.journal, 5)
    report = audited(forgery.rechain().save())
    assert places(report) == [("journal", "", int(journal_head(runs[0])[0]))]
    assert "the submission at 1 announces" in messages(report)


def test_an_entry_outside_any_submission(forgery):
    forgery.journal.append(JournalEntry(listings={"ids": ["Z"]}))
    report = audited(forgery.rechain().save())
    assert places(report) == [("journal", "", len(forgery.journal))] and "no submission" in messages(report)


def test_a_record_filed_under_another_family(store):
    offset, value = sql(store, "SELECT offset, value FROM records WHERE topic = ? AND key = 'one' LIMIT 1", LEDGER)[0]
    crc = zlib.crc32(b"two" + value)
    sql(store, "UPDATE records SET key = 'two', crc = ? WHERE topic = ? AND offset = ?", crc, LEDGER, offset)
    report = audited(store)
    assert places(report) == [("ledger", "one", 1)] and "wrong key" in messages(report)


def test_a_journal_that_reference_data_would_never_write(forgery):
    next(entry for entry in forgery.journal if entry.closes.date == DAY).closes.date = "soon"
    report = audited(forgery.rechain().save())
    assert report["status"] == 1 and "cannot be calculated from" in messages(report)


def back_date(forgery, *more):
    row = Action(action_id="slipped", id="C", type="dividend", date=DAY, amount="3")
    entries = [JournalEntry(rows={"added": {"actions": [row]}}), *more]
    forgery.journal += [JournalEntry(submitted={"by": "someone", "entries": len(entries)}), *entries]


def test_a_back_dated_row_without_a_recalculation(forgery):
    back_date(forgery)
    report = audited(forgery.rechain().save())
    assert places(report) == [("ledger", "one", forgery.event("one", "close", DAY).sequence)]
    assert f"no restatement covers it: in the close of ONE on {DAY}, levels[ONEGR] is " in messages(report)


@pytest.mark.parametrize("hide", [lambda affected: affected.pop(), lambda affected: setattr(affected[0], "date", DAY)])
def test_a_restatement_that_hides_what_it_changes(desk, store, hide):
    """The services answer the forged entry faithfully, so the replay agrees with the store."""
    before = Forgery(store)
    desk.run("--restate", "wrong dividend", **market.tables(dividend="0.7"))
    forgery = Forgery(store)
    forgery.ledger, forgery.reviews = before.ledger, before.reviews
    hide(forgery.journal[-2].recalculation.affected)
    forgery.rechain().save()
    indexledger("run", desk.folder / "feed1", "--store", store)
    report = audited(store)
    assert places(report) == [("ledger", "one", forgery.event("one", "close", "2024-02-20").sequence)]


def test_a_restatement_without_a_reason(desk, store):
    desk.run("--restate", "wrong dividend", **market.tables(dividend="0.7"))
    forgery = Forgery(store)
    forgery.journal[-2].recalculation.reason = ""
    next(each for each in forgery.ledger["one"] if each.HasField("restated")).restated.reason = ""
    report = audited(forgery.rechain().save())
    assert places(report) == [("journal", "", len(forgery.journal) - 1)]


@pytest.mark.parametrize("cut", [1, 2, 9])
def test_a_cut_tail(store, forgery, cut):
    last = "SELECT offset FROM records WHERE topic = ?1 ORDER BY offset DESC LIMIT ?2"
    sql(store, f"DELETE FROM records WHERE topic = ?1 AND offset IN ({last})", LEDGER, cut)
    report = audited(store)
    assert (report["status"], places(report)) == (1, [("ledger", "two", len(forgery.ledger["two"]) - cut + 1)])
    assert "the ledger has been cut" in messages(report)


def test_a_tail_cut_in_the_middle_of_a_day_though_the_counts_are_forged_too(forgery):
    sequence = forgery.event("one", "adjustment", "2024-03-15").sequence
    del forgery.ledger["one"][sequence - 1 :]
    assert places(audited(forgery.save())) == [("ledger", "one", sequence)]


def test_a_whole_family_removed(forgery):
    del forgery.ledger["one"]
    report = audited(forgery.save(fix_counts=False))
    assert places(report) == [("ledger", "one", 1)] and "whole ledger has been removed" in messages(report)


def test_a_cut_journal(store, runs):
    kept = int(journal_head(runs[0])[0])
    sql(store, "DELETE FROM records WHERE topic = ? AND offset >= ?", JOURNAL, kept)
    report = audited(store)
    assert places(report) == [("journal", "", kept + 1)] and "cut or rewritten" in messages(report)


def test_a_whole_last_run_cut_from_every_topic(store, runs):
    """What is left is the first run's store. Only the writers' counts, or a noted head, say that there was more."""
    forgery, kept = Forgery(store), int(journal_head(runs[0])[0])
    del forgery.journal[kept:]
    forgery.reviews = [each for each in forgery.reviews if each.journal_position <= kept]
    for events in forgery.ledger.values():
        events[:] = [each for each in events if each.journal_position <= kept]
    assert places(audited(forgery.save(fix_counts=False)))[0] == ("journal", "", kept + 1)
    assert audited(forgery.save(), "--head", runs[0].head_hash)["status"] == 0
    for noted in (runs[1].head_hash, journal_head(runs[1])[1]):
        assert places(audited(store, "--head", noted)) == [("head", "", 0)]


def test_a_history_rewritten_from_scratch_is_caught_by_a_noted_head(desk, runs):
    rewritten = desk.fresh(**market.tables(dividend="0.7"))
    assert rewritten.series("ONEGR")[-1] - runs[1].series("ONEGR")[-1] > Decimal(1)
    assert audited(rewritten.store)["status"] == 0
    report = audited(rewritten.store, "--head", runs[0].head_hash)
    assert report["status"] == 1 and "has never been a head of this history" in messages(report)


def test_every_head_noted_on_the_way_is_still_there_after_a_restatement(desk, store, runs):
    family_head = audited(store)["families"]["one"]["hash"]
    desk.run("--restate", "wrong dividend", **market.tables(dividend="0.7"))
    noted = [family_head, *(each for run in runs for each in (run.head_hash.upper(), journal_head(run)[1]))]
    report = audited(store, *(word for each in noted for word in ("--head", each)))
    assert (report["status"], len(report["notes"])) == (0, 5)
    assert report["notes"][1].endswith(f"head hash as of journal position {journal_head(runs[0])[0]}")


def test_part_of_a_hash_is_refused(store):
    with pytest.raises(SystemExit, match="2"):
        indexledger("audit", "--store", store, "--head", "646c52dd")
