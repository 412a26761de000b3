import datetime as dt
from contextlib import closing
from decimal import Decimal

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.api import Fenced, LogError
from indexledger.eventlog.messages import CloseDays, Rows
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.methodology.model import events as ev
from indexledger.methodology.model.rows import Action, Decision, Tables
from indexledger.projections import Unavailable
from indexledger.projections.level_topic import last_sequence, offset_after
from indexledger.projections.projection import Projection
from indexledger.publisher.overlay_log import OverlayLog
from indexledger.publisher.service import Publisher
from indexledger.v1.public_pb2 import LevelUpdate
from tests.support import ledgers
from tests.support.ledgers import REVIEW, day, store
from tests.support.publishing import journal, latest, notices, publish, updates


def told(log, series="IX"):
    return [(int(each.date[-2:]), each.status, each.level) for each in updates(log) if each.series == series]


def heard(log):
    return [(int(each.date[-2:]), each.WhichOneof("body"), each.restated) for each in notices(log)]


def dividend(name, date):
    return Action(name, "A", "dividend", day(date), Decimal(1))


def test_levels_and_notices_of_a_restated_history(new_log):
    log = store(new_log(), ledgers.restated())
    publish(log)
    assert (
        told(log)
        == told(log, "IXGR")
        == [
            (4, "closing", "100.00"),
            (5, "closing", "110.00"),
            (6, "closing", "135.00"),
            (7, "closing", "180.00"),
            (6, "restated", "120.00"),
            (7, "restated", "160.00"),
            (8, "closing", "160.00"),
            (11, "closing", "160.00"),
            (12, "closing", "200.00"),
        ]
    )
    assert [each.sequence for each in updates(log)] == list(range(1, 19))
    assert [record.key for record in log.read(topics.LEVELS)] == ["IX", "IXGR"] * 9
    assert list(latest(log).values()) == updates(log)[-2:]
    once = [(6, "adjustment"), (6, "adjustment"), (7, "review_step")]
    assert heard(log) == [
        (4, "defined", False),
        (4, "adjustment", False),
        *[(*each, False) for each in once],
        (6, "restatement", False),
        *[(*each, True) for each in once],
        (8, "review_step", False),
        (11, "adjustment", False),
        (11, "review_step", False),
    ]
    assert [each.sequence for each in notices(log)] == list(range(1, 13))
    restatement = notices(log)[5].restatement
    assert (restatement.reason, restatement.part, restatement.parts) == ("wrong dividend", 1, 1)
    assert [(each.date, each.old, each.new) for each in restatement.moves if each.series == "IX"] == [
        ("2024-03-06", "135.00", "120.00"),
        ("2024-03-07", "180.00", "160.00"),
    ]
    assert publish(log) == 0


def test_nothing_goes_out_before_its_reached(new_log):
    ledger = ledgers.restated()
    log = store(new_log(), ledger, stop=ledger.after - 1)
    publish(log)
    assert told(log)[-1] == (7, "closing", "180.00")


def test_an_unannounced_review_leaves_no_trace_even_when_it_is_redone(new_log):
    def public(redone):
        ledger = ledgers.Ledger()
        ledgers.start(ledger)
        ledgers.cut_off(ledger)
        ledger.reach(5)
        if redone:
            ledger.add(5, "", ev.Restated("ops", "the score of C was wrong"))
            ledger.add(5, "IX", ev.Restated("ops", "the score of C was wrong"))
            ledger.add(5, "IX", ledgers.close("IX", 110, 10, [70, 20]))
            ledger.add(5, "IX", ev.ReviewStep("cut_off", REVIEW))
            ledger.add(5, "IX", ev.ReviewStep("revised", REVIEW, ("D",)))
            ledger.reach(5)
        log = store(new_log(), ledger)
        publish(log)
        return heard(log), told(log)

    assert public(True) == public(False)
    assert public(True)[0] == [(4, "defined", False), (4, "adjustment", False)]


def halted():
    """A correction makes the 11th impossible to calculate, and a second one mends it."""
    ledger = ledgers.fresh()
    ledger.add(11, "IX", ev.Restated("ops", "late dividend"))
    ledger.reach(8, halted_on=day(11), reason="C would leave at zero")
    ledger.halt = ledger.reach(8, halted_on=day(11), reason="C would leave at zero")
    ledger.add(11, "IX", ledgers.close("IX", 150, 9, [54, "13.5"]))
    ledger.reach(11)
    return ledger


def test_a_halt_withdraws_levels_and_the_latest_falls_back(new_log):
    ledger = halted()
    log = store(new_log(), ledger, stop=ledger.halt)
    publish(log)
    assert told(log)[-2:] == [(11, "withdrawn", ""), (12, "withdrawn", "")]
    assert (latest(log)["IX"].date, latest(log)["IX"].status, latest(log)["IX"].level) == (
        "2024-03-08",
        "closing",
        "160.00",
    )
    store(log, ledger, ledger.halt)
    publish(log)
    assert heard(log)[-3:] == [(11, "restatement", False), (11, "halt", False), (11, "resumption", False)]
    assert latest(log)["IX"].level == "150.00"
    assert not any(b"zero" in record.value for record in log.read(topics.NOTICES))


def test_a_halt_says_whether_the_close_is_delayed_and_names_no_input(new_log):
    ledger, holds = ledgers.fresh(), (ev.Hold("stale_addition", "SECRET", "a review adds it", "prices"),)
    for each in (holds, holds, ()):
        ledger.reach(12, halted_on=day(13), reason="SECRET", holds=each)
    ledger.reach(12)
    log = store(new_log(), ledger)
    while publish(log, crash_after=1, batch=1):
        pass
    sent = [(each.WhichOneof("body"), each.halt.delayed) for each in notices(log) if not each.index]
    assert sent == [("halt", True), ("halt", False), ("resumption", False)]
    assert not any(b"SECRET" in record.value for record in log.read(topics.NOTICES))


def test_a_long_restatement_is_spread_over_notices(new_log, monkeypatch):
    monkeypatch.setattr("indexledger.publisher.ledger_messages.MOVES_PER_ANNOUNCEMENT", 3)
    log = store(new_log(), ledgers.restated())
    publish(log)
    parts = [each.restatement for each in notices(log) if each.HasField("restatement")]
    assert [(each.part, each.parts, len(each.moves)) for each in parts] == [(1, 2, 3), (2, 2, 1)]


def test_an_index_added_later_gets_its_whole_history(new_log):
    ledger = ledgers.fresh()
    ledgers.start(ledger, "AA")
    ledger.reach(12)
    log = store(new_log(), ledger)
    publish(log)
    assert (told(log, "AA"), latest(log)["AA"].level) == ([(4, "closing", "100.00")], "100.00")


def test_coming_actions_are_those_still_ahead_when_their_submission_ends(new_log):
    log = new_log()
    takeover = Action("bid", "B", "takeover", day(5), Decimal(30))
    added = dividend("past", 5), dividend("soon", 6), dividend("later", 8), takeover
    journal(log, Rows(Tables(actions=added)), CloseDays(day(5)))
    publish(log, batch=1)
    journal(
        log, Rows(Tables(actions=(dividend("soon", 7),)), Tables(actions=(dividend("later", 8), dividend("past", 5))))
    )
    publish(log, batch=1)
    sent = [
        (each.WhichOneof("body"), getattr(each, each.WhichOneof("body")).action_id, each.date) for each in notices(log)
    ]
    assert sent == [
        ("coming_action", "soon", "2024-03-06"),
        ("coming_action", "later", "2024-03-08"),
        ("coming_action", "bid", "2024-03-05"),
        ("cancelled_action", "later", "2024-03-08"),
        ("coming_action", "soon", "2024-03-07"),
    ]
    assert [record.key for record in log.read(topics.NOTICES)] == ["A", "A", "B", "A", "A"]


def test_a_removal_is_announced_ahead_and_so_is_its_withdrawal_without_author_or_reason(new_log):
    def decided(date, listing, word="remove", value="", index="IX"):
        return Decision(day(date), index, word, "the committee", "a private reason", listing, value)

    log = new_log()
    decisions = decided(5, "A"), decided(6, "B", value="1E+1"), decided(7, "C", index="*"), decided(7, "D", "exclude")
    journal(log, Rows(Tables(decisions=decisions)), CloseDays(day(5)))
    publish(log, batch=1)
    journal(log, Rows(Tables(), Tables(decisions=(decisions[0], *decisions[2:]))))
    publish(log, batch=1)
    bodies = [(each.WhichOneof("body"), each.date, getattr(each, each.WhichOneof("body"))) for each in notices(log)]
    assert [(kind, date, body.id, body.index, body.price) for kind, date, body in bodies] == [
        ("coming_removal", "2024-03-06", "B", "IX", "10"),
        ("coming_removal", "2024-03-07", "C", "*", ""),
        ("cancelled_removal", "2024-03-07", "C", "*", ""),
    ]
    records = list(log.read(topics.NOTICES))
    assert [record.key for record in records] == ["B", "C", "C"]
    assert not any(b"private" in record.value or b"committee" in record.value for record in records)


@pytest.mark.parametrize("story", [ledgers.restated, halted])
@pytest.mark.parametrize(("commit_size", "batch"), [(1, 1), (1, 1000), (3, 4), (7, 1000)])
def test_a_crash_after_every_commit_changes_nothing(new_log, story, commit_size, batch):
    ledger, other = story(), ledgers.Ledger()
    ledgers.start(other, "AA", "E")
    other.reach(4, "E")
    # The other family's events lie among these, and its Reached comes last.
    for place, record in zip((2, 9, 15, 99), other.records, strict=True):
        ledger.records.insert(place, record)
    calm, crashing = store(new_log(), ledger), store(new_log(), ledger)
    for log in (calm, crashing):
        journal(log, Rows(Tables(actions=(dividend("soon", 20),))), CloseDays(day(12)))
    publish(calm)
    restarts = 0
    while publish(crashing, 1, batch, commit_size=commit_size):
        restarts += 1
    assert restarts > 3
    assert (updates(crashing), notices(crashing), latest(crashing)) == (updates(calm), notices(calm), latest(calm))


def test_a_restart_reads_no_more_after_a_longer_history(new_log, monkeypatch):
    def records_read(days):
        ledger = ledgers.Ledger()
        ledgers.start(ledger)
        for date in (day(5) + dt.timedelta(number) for number in range(days)):
            ledger.add(date, "IX", ledgers.close("IX", 100, 10, [60, 20]))
            ledger.reach(date)
        log = store(new_log(), ledger)
        journal(log, CloseDays(date))
        publish(log, batch=1)
        read, seen = log.read, []
        monkeypatch.setattr(log, "read", lambda *place: (seen.append(each) or each for each in read(*place)))
        assert publish(log) == 0
        return len(seen)

    assert records_read(60) == records_read(20) > 0


def test_a_stale_publisher_is_fenced(tmp_path, new_log):

    log = store(new_log(), ledgers.fresh())
    stale = Publisher()
    stale.recover(log)
    with closing(SqliteLog(tmp_path / "0.db")) as second:
        publish(second)
    with pytest.raises(Fenced):
        for commit in stale.handle(list(log.read(topics.LEDGER))):
            log.append(commit)
    assert len(updates(log)) == 14


def test_levels_can_be_read_from_any_sequence_number(new_log):
    log = store(new_log(), ledgers.restated())
    assert (offset_after(log, 5), last_sequence(log)) == (0, 0)
    publish(log, commit_size=3)
    assert last_sequence(log) == 18
    for after in range(21):
        rest = [
            LevelUpdate.FromString(each.value).sequence for each in log.read(topics.LEVELS, offset_after(log, after))
        ]
        assert rest == list(range(after + 1, 19))


def test_a_store_can_be_served_without_writing_to_it(new_log):
    log = store(new_log(), ledgers.fresh())
    served = OverlayLog(log, new_log())
    publish(served)
    assert (len(updates(served)), updates(log), list(log.read(topics.PUBLISHER_POSITION))) == (14, [], [])
    with pytest.raises(LogError, match="read-only"):
        served.claim("journal")


def test_redis_never_has_half_a_restatement_as_its_latest_levels(new_log, redis_url):
    ledger = ledgers.restated()
    log = store(new_log(), ledger, stop=ledger.before)
    projection = Projection(log, redis_url)
    publish(log, projection=projection)
    projection.sync()
    store(log, ledger, ledger.before, ledger.after)
    publisher, seen = Publisher(projection, commit_size=1), set()

    def look():
        projection.sync()
        seen.add((projection.latest("IX").level, projection.latest("QS00IX").level))

    look()
    for commit in publisher.handle(list(log.read(topics.LEDGER, publisher.recover(log)[topics.LEDGER]))):
        look()
        log.append(commit)
    look()
    projection.close()
    assert seen == {("180.00", "180.00"), ("160.00", "160.00")}


def test_the_topics_go_on_with_redis_down(new_log, tmp_path):
    log = store(new_log(), ledgers.fresh())
    with Projection(log, f"unix://{tmp_path}/absent.sock") as projection:
        publish(log, projection=projection)
        with pytest.raises(Unavailable):
            projection.latest("IX")
    assert len(updates(log)) == 14
