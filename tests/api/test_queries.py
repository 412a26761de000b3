"""Queries on a real channel, over the ledger that tests/support/ledgers.py works out by mental arithmetic."""

import datetime as dt
from contextlib import closing
from decimal import Decimal

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from deploy.processes import free_ports
from indexledger.client import Client, to_frame
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.projections.redis_server import redis_at
from indexledger.publisher.api import limits
from indexledger.v1 import api_pb2 as pb
from indexledger.v1.api_pb2_grpc import IndexServiceStub
from tests.support import ledgers
from tests.support.api import eventually, fails, served, status_of
from tests.support.ledgers import day
from tests.support.redis import flush

LEDGER = ledgers.restated()
HEAD = {"F": LEDGER.heads["F"].number}
NOW = [100, 110, 120, 160, 160, 160, 200]
FIRST = [100, 110, 135, 180, 160, 160, 200]


def levels(rows):
    return [row.level for row in rows]


@pytest.fixture
def stub(story):
    with grpc.insecure_channel(story.address) as channel:
        yield IndexServiceStub(channel)


def test_indices_are_listed_and_any_code_finds_one(story):
    (index,) = indices = story.indices()
    assert (index.code, index.family, index.first_date, index.last_date) == ("IX", "F", day(4), day(12))
    assert [(each.code, each.kind) for each in index.series] == [("IX", "price"), ("IXGR", "gross")]
    assert indices.ledger_position == HEAD
    for code, series in (("ix", "IX"), ("QS00IX", "IXGR"), ("IX GROSS", "IXGR"), ("The IX index", "IX")):
        found = story.index(code)
        assert (found.index, found.series, story.latest(code).series) == (index, series, series)
    assert found.definition["weighting"]["scheme"] == "equal"


def test_levels_on_both_time_axes(story):
    assert levels(story.levels("IX")) == NOW
    assert levels(story.levels("IX", day(6), dt.datetime(2024, 3, 7, 12))) == [120, 160]
    assert levels(story.view(first_published=True).levels("IX")) == FIRST
    then = story.view(known_at={"F": LEDGER.before}).levels("IX")
    assert (levels(then), then.ledger_position) == (FIRST[:4], {"F": LEDGER.before})


def test_the_latest_level_on_both_time_axes(story):
    latest = story.latest("IX")
    assert (latest.date, str(latest.level), latest.status, latest.sequence) == (day(12), "200.00", "closing", 17)
    assert story.view(known_at=latest.ledger_position).latest("IX").level == 200
    before, after = (story.view(known_at={"F": at}).latest("IX") for at in (LEDGER.before, LEDGER.after))
    assert [(each.level, each.status) for each in (before, after)] == [(180, "closing"), (160, "restated")]


def test_compositions_and_their_weights(story):
    def weights(composition):
        return {each.id: each.weight for each in composition.members}

    assert weights(story.composition("IXGR", day(4))) == {"A": Decimal("0.6"), "B": Decimal("0.4")}
    assert weights(story.composition("IX", day(11), "close")) == {"A": Decimal("0.75"), "B": Decimal("0.25")}
    after = story.composition("IX", day(11))
    assert (weights(after), after.value, after.divisor) == ({"A": Decimal("0.75"), "C": Decimal("0.25")}, 2880, 18)
    assert story.composition("IX", day(10)).date == day(8)
    assert story.view(first_published=True).composition("IX", day(6)).divisor == 8


def test_divisor_history_starts_with_the_first_divisor_and_leaves_out_a_split(story):
    def steps(source):
        return [
            (each.date.day, each.reason, each.old_divisor, each.new_divisor) for each in source.divisor_changes("IX")
        ]

    assert steps(story) == [(4, "start", None, 10), (6, "special_dividend", 10, 9), (11, "review", 9, 18)]
    assert steps(story.view(first_published=True))[1] == (6, "special_dividend", 10, 8)


def test_the_pro_forma_composition_from_announcement_to_effect(story):
    selection, weighted = story.pro_forma("IX", day(7)), story.pro_forma("IX", day(8))
    assert (selection.step, selection.added, selection.removed) == ("selection_announced", ("C",), ("B",))
    assert [each.weight for each in selection.members] == [None, None]
    assert [each.weight for each in weighted.members] == [Decimal("0.75"), Decimal("0.25")]
    for date in (day(4), day(6), day(11)):
        with fails("NOT_FOUND", "no announced review"):
            story.pro_forma("IX", date)


def test_reviews_and_warnings(story):
    (review,) = story.reviews("IX")
    assert review.dates.effective == day(11)
    assert [(each.id, each.selected_for) for each in review.candidates] == [("A", "IX"), ("C", "IX"), ("B", "")]
    assert story.reviews("IX", last=day(10)) == []
    assert [(each.date, each.kind, each.id) for each in story.warnings("IX")] == [(day(6), "price_move", "B")]


@pytest.mark.parametrize(
    ("status", "cause", "question"),
    [
        ("NOT_FOUND", "no series has the code 'NOPE'", lambda client: client.latest("NOPE")),
        ("NOT_FOUND", "no series has the code", lambda client: client.levels("NOPE")),
        ("NOT_FOUND", "no series has the code", lambda client: client.stream("IX", "NOPE")),
        ("NOT_FOUND", "its last is that of 2024-03-12", lambda client: client.composition("IX", day(13))),
        ("INVALID_ARGUMENT", "code: give", lambda client: client.latest(" ")),
        ("INVALID_ARGUMENT", "date: '20240305' is not a date", lambda client: client.composition("IX", "20240305")),
        ("INVALID_ARGUMENT", "last_date: '2024-02-30'", lambda client: client.levels("IX", last="2024-02-30")),
        ("INVALID_ARGUMENT", "is after the last", lambda client: client.levels("IX", day(7), day(6))),
        ("INVALID_ARGUMENT", "moment: 'noon'", lambda client: client.composition("IX", moment="noon")),
        ("INVALID_ARGUMENT", "company: a review needs one", lambda client: client.explain("review", "IX")),
        ("OUT_OF_RANGE", "no position 999", lambda client: client.view(known_at={"F": 999}).indices()),
        ("OUT_OF_RANGE", "no family 'G'", lambda client: client.view(known_at={"G": 1}).indices()),
        ("OUT_OF_RANGE", "the last level published is 18", lambda client: client.stream(after=19)),
    ],
)
def test_a_bad_question_gets_a_standard_status_and_its_cause(story, status, cause, question):
    with fails(status, cause):
        question(story)


def test_no_date_and_no_position_makes_the_server_fail(story):
    questions = (
        lambda source, date: source.index("IX", date),
        lambda source, date: source.levels("IX", date, date),
        lambda source, date: source.reviews("IX", date, date),
        lambda source, date: source.composition("IX", date, "open"),
        lambda source, date: source.pro_forma("IX", date),
        lambda source, date: (source.indices(), source.latest("IX")),
    )
    cases = [(story, date) for date in ("0001-01-01", "9999-12-31")]
    cases += [(story.view(known_at={"F": at}), None) for at in range(HEAD["F"] + 1)]
    statuses = {status_of(lambda: ask(source, date)) for ask in questions for source, date in cases}  # noqa: B023
    assert statuses == {"OK", "NOT_FOUND"}


def test_bad_pages_and_bad_bytes_are_refused(story, stub):
    token = stub.ListLevels(pb.ListLevelsRequest(code="IX", page_size=1)).next_page_token
    with grpc.insecure_channel(story.address) as channel:
        raw = channel.unary_unary("/indexledger.v1.IndexService/ListLevels")
        for request, cause in (
            (pb.ListLevelsRequest(code="IX", page_size=10_001).SerializeToString(), "over the limit, 10000"),
            (pb.ListLevelsRequest(code="IX", page_token="é?").SerializeToString(), "not one that this server gave"),
            (pb.ListLevelsRequest(code="IXGR", page_token=token).SerializeToString(), "request with other fields"),
            (b"\xff\xff", "not a ListLevelsRequest"),
        ):
            with pytest.raises(grpc.RpcError, match=cause) as caught:
                raw(request)
            assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT


@pytest.mark.parametrize("limit", ["DEFAULT_PAGE_SIZE", "PAGE_BYTES"])
def test_the_client_joins_pages(story, stub, monkeypatch, limit):
    whole = story.levels("IX"), story.divisor_changes("IX")
    monkeypatch.setattr(limits, limit, 1)
    assert len(stub.ListLevels(pb.ListLevelsRequest(code="IX")).levels) == 1
    assert (story.levels("IX"), story.divisor_changes("IX")) == whole


def test_a_restatement_between_pages_does_not_mix_two_histories(tmp_path):
    with closing(SqliteLog(tmp_path / "store")) as log:
        ledgers.store(log, LEDGER, stop=LEDGER.before)
        with served(log.path) as address, Client(address) as client, grpc.insecure_channel(address) as channel:
            request = pb.ListLevelsRequest(code="IX", page_size=3)
            first = IndexServiceStub(channel).ListLevels(request)
            ledgers.store(log, LEDGER, LEDGER.before)
            eventually(lambda: levels(client.levels("IX")) == NOW)
            request.page_token = first.next_page_token
            second = IndexServiceStub(channel).ListLevels(request)
    assert [each.level for each in (*first.levels, *second.levels)] == ["100.00", "110.00", "135.00", "180.00"]
    assert (second.next_page_token, dict(second.ledger_position)) == ("", {"F": LEDGER.before})


def test_answers_are_the_same_after_a_flush_and_unavailable_while_redis_is_down(story_path):
    def answers():
        asked = client.latest, client.levels, client.composition, client.divisor_changes, client.reviews
        return [ask("IX") for ask in asked]

    def health():
        return health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status

    (port,) = free_ports(1)
    redis = redis_at(None, port)
    url = redis.__enter__()
    with (
        served(story_path, redis_url=url) as address,
        Client(address) as client,
        grpc.insecure_channel(address) as channel,
    ):
        try:
            before = answers()
            flush(url)
            assert eventually(answers) == before
        finally:
            redis.__exit__(None, None, None)
        assert [status_of(lambda: client.latest("IX")), status_of(client.indices)] == ["UNAVAILABLE"] * 2
        eventually(lambda: health() == health_pb2.HealthCheckResponse.NOT_SERVING)
        assert next(client.stream(after=17)).sequence == 18
        with redis_at(None, port):
            assert eventually(answers) == before
            eventually(lambda: health() == health_pb2.HealthCheckResponse.SERVING)


def test_dataframes(story):
    closes = story.levels("IX")
    polars, pandas = to_frame(closes), to_frame(closes, "pandas")
    assert (polars["level"].to_list(), polars["date"][0]) == (NOW, day(4))
    assert pandas.set_index("date").loc["2024-03-06", "level"] == 120
    assert to_frame(story.divisor_changes("IX"))["old_divisor"].to_list() == [None, 10, 9]
    assert to_frame(story.composition("IX", day(4)).members, "pandas")["weight"].tolist() == [0.6, 0.4]
    assert to_frame([story.latest("IX")]).height == len(to_frame(story.indices())) == 1
