from itertools import permutations

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import Rejection
from indexledger.methodology.model.events import Restated
from indexledger.projections.projection import Projection
from indexledger.publisher.service import Publisher
from indexledger.v1 import live_pb2 as live
from tests.support import ledgers
from tests.support.ledgers import day, store
from tests.support.publishing import latest, notices, publish, updates


def cycle(date, time, level, status="live", kind="regular", **columns):
    fields = {"families": ["F"], "indices": ["IX"], "series": ["IX"], "statuses": [status], "levels": [level]}
    fields |= {"highs": ["999.00"], "lows": ["1.00"]} | columns
    return live.Intraday(
        cycle=live.LevelCycle(date=str(day(date)), time=f"{day(date)}T{time}+01:00", kind=kind, **fields)
    )


def preview(date):
    return live.Intraday(preview=live.OpeningPreview(family="F", index="IX", date=str(day(date))))


def answer(action, refusal=""):
    control = live.OperatorControl(date=str(day(5)), action=action, by="ops", reason="feed is down")
    return live.Intraday(answer=live.ControlAnswer(control=control, indices=["IX"], refusal=refusal))


def send(log, *items):
    log.send([Outgoing(topics.INTRADAY, item.WhichOneof("body"), item.SerializeToString()) for item in items])
    return log


def three_days(log):
    """The 4th and the 5th have closed, and the 6th is under way."""
    store(log, ledgers.restated(), stop=8)
    progress = live.Intraday(progress=live.SessionProgress(date=str(day(9))))
    send(log, preview(5), cycle(5, "09:00:00", "101.00", "pre_opening"), progress, cycle(5, "09:00:15", "102.00"))
    return send(log, answer("suspend"), answer("resume", "not now"), preview(6), cycle(6, "09:00:00", "111.00"))


def told(log):
    return [(int(each.date[-2:]), each.status, each.level) for each in updates(log) if each.series == "IX"]


IN_ORDER = [
    (4, "closing", "100.00"),
    (5, "pre_opening", "101.00"),
    (5, "live", "102.00"),
    (5, "closing", "110.00"),
    (6, "live", "111.00"),
]


@pytest.mark.parametrize("order", list(permutations([topics.LEDGER, topics.INTRADAY])))
def test_each_close_comes_between_its_day_and_the_next_whichever_topic_is_read_first(new_log, order):
    log, publisher = three_days(new_log()), Publisher()
    publisher.recover(log)
    for topic in order:
        for record in log.read(topic):
            for commit in publisher.handle([record]):
                log.append(commit)
    assert told(log) == IN_ORDER
    last = latest(log)["IX"]
    assert (last.time, last.level, last.high, last.low) == ("2024-03-06T09:00:00+01:00", "111.00", "999.00", "1.00")
    heard = [(each.date[-2:], each.WhichOneof("body"), each.family) for each in notices(log)[2:]]
    assert heard == [("05", "opening_preview", "F"), ("05", "intervention", "F"), ("06", "opening_preview", "F")]
    assert (notices(log)[3].intervention.action, notices(log)[3].intervention.reason) == ("suspend", "feed is down")


@pytest.mark.parametrize("commit_size", [1, 2, 3])
def test_a_crash_after_every_commit_changes_nothing(new_log, commit_size):
    calm, crashing = three_days(new_log()), three_days(new_log())
    publish(calm)
    while publish(crashing, crash_after=1, commit_size=commit_size):
        pass
    assert told(crashing) == IN_ORDER
    assert (updates(crashing), notices(crashing), latest(crashing)) == (updates(calm), notices(calm), latest(calm))


def test_nothing_follows_the_close_of_its_day(new_log):
    log = store(new_log(), ledgers.restated(), stop=8)
    publish(log)
    before = updates(log), notices(log)
    publish(send(log, preview(5), cycle(5, "17:00:00", "109.00")))
    assert (updates(log), notices(log)) == before


def test_reference_and_corrected_levels_are_not_the_latest(new_log, redis_url):
    log = three_days(new_log())
    send(log, cycle(6, "09:00:15", "112.00"), cycle(6, "09:00:15", "110.50", "reference_preliminary", "reference"))
    send(log, cycle(6, "09:00:00", "110.90", kind="corrected"))
    projection = Projection(log, redis_url)
    publish(log, projection=projection)
    projection.sync()
    assert [(each.level, each.corrected) for each in updates(log)[-2:]] == [("110.50", False), ("110.90", True)]
    assert projection.latest("IX") == latest(log)["IX"] == updates(log)[-3]
    projection.close()


def test_a_level_chained_from_a_withdrawn_close_is_no_longer_the_latest(new_log):
    ledger = ledgers.fresh()
    log = send(store(new_log(), ledger), cycle(13, "09:00:00", "201.00"))
    publish(log)
    written = ledger.add(12, "IX", Restated("ops", "closed too early")) - 1
    ledger.reach(11)
    publish(store(log, ledger, written))
    assert (latest(log)["IX"].date, latest(log)["IX"].level) == ("2024-03-11", "160.00")


def test_malformed_records_are_set_aside(new_log):
    log = new_log()
    log.send([Outgoing(topics.INTRADAY, "cycle", b"\xff")])
    undated = cycle(5, "09:00:00", "1.00")
    undated.cycle.date = "soon"
    send(log, cycle(5, "09:00:00", "1.00", lows=[]), cycle(5, "09:00:00", "1.00", "closing"), undated)
    publish(send(log, cycle(5, "09:00:00", "101.00")))
    publish(log)
    assert [decode(Rejection, record.value).offset for record in log.read(topics.REJECTIONS)] == [0, 1, 2, 3]
    assert told(log) == [(5, "live", "101.00")]
