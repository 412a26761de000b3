"""Holds over the API. MYEW starts at 1,000 with half in each of A and B, and is at 1,050 on the 9th."""

import datetime as dt
import json
import math
import re
from contextlib import ExitStack
from decimal import Decimal
from textwrap import dedent
from urllib.request import urlopen

import pytest
from kafka import KafkaConsumer

from indexledger.client import Client, HeldDay
from indexledger.publisher.api import commands, limits
from indexledger.v1 import api_pb2
from indexledger.v1.public_pb2 import LevelUpdate, Notice
from tests.api.test_commands import FEED, ROLES, office, prices  # noqa: F401
from tests.support.api import eventually, fails, served, write_tokens
from tests.support.feeds import SMALLEST_INDEX, Desk, grid, indexledger, write_feed
from tests.support.stack import running_stack

# ruff: noqa: F811

TENTH = dt.date(2024, 1, 10)
# A is keyed 100 times too high: 500 x 110 + 500 x 51 / 50 = 55,510, where its last close would give 1,060.
WILD = prices((10, 11000, 51))
WILD_BASIS_POINTS = Decimal("513679.25")


def test_submit_and_run_give_the_same_hold_and_a_reader_learns_no_input(office, tmp_path):
    desk = Desk(tmp_path / "desk")
    desk.run(indices=FEED["indices/mine.toml"], prices=FEED["prices.csv"])
    for is_dry_run in (True, False):
        result = office.alice.submit("wild", WILD, close=True, dry_run=is_dry_run)
        (held,) = result.holds
        (cause,) = held.inputs
        assert (held.date, held.indices, cause.id, cause.file, cause.row) == (TENTH, ("MYEW",), "A", "prices.csv", 2)
        assert [(each.index, each.basis_points) for each in cause.effects] == [("MYEW", WILD_BASIS_POINTS)]
        assert "prices.csv, row 2: A: " in held.text and len(held.ways_out) == 2
        assert result.halts["MYEW"].startswith("2024-01-10: ")
        assert held.text in desk.run(*["--dry-run"] * is_dry_run, status=3, prices=WILD["prices.csv"]).err
    assert [(each.date.day, each.level) for each in result.levels] == [(9, 1050)]

    assert office.rita.holds() == [HeldDay(date=TENTH, indices=("MYEW",))]
    with fails("PERMISSION_DENIED"):
        office.rita.view(confidential=True).holds()
    (listed,) = office.bob.holds()
    assert (listed.inputs[0].message, listed.inputs[0].effects) == (cause.message, cause.effects)
    assert listed.text in indexledger("query", "holds", "--store", office.store).out
    row = indexledger("query", "holds", "--store", office.store, "--format", "csv").out.splitlines()[1]
    assert row.startswith("2024-01-10,MYEW,large_move,A,") and row.endswith(f",{WILD_BASIS_POINTS}")
    status = indexledger("status", "--store", office.store)
    assert status.status == 3 and "held on 2024-01-10" in status.out and listed.text in status.out
    report = json.loads(indexledger("status", "--store", office.store, "--json").out)
    assert (report["families"][0]["state"], report["holds"][0]["holds"][0]["id"]) == ("held", "A")

    corrected = office.alice.submit("corrected", prices((10, 121, 51)), close=True)
    assert [(each.date, each.level, each.move_basis_points) for each in corrected.levels] == [
        (TENTH, 1115, Decimal("619.05"))
    ]
    assert (corrected.holds, office.bob.holds(), office.bob.view(known_at=result.ledger_position).holds()) == (
        (),
        [],
        [listed],
    )


def test_a_dry_run_shows_levels_warnings_and_the_next_divisor(office):
    dividend = {"action_id": "D", "id": "B", "type": "special_dividend", "date": "2024-01-11", "amount": 5}
    for is_dry_run in (True, False):
        result = office.alice.submit("day", prices((10, 55, 50)), actions=[dividend], close=True, dry_run=is_dry_run)
        assert [(each.date, each.level, each.move_basis_points) for each in result.levels] == [
            (TENTH, 775, Decimal("-2619.05"))
        ]
        assert [(each.date, each.kind, each.id) for each in result.warnings] == [(TENTH, "large_move", "A")]
        if is_dry_run:
            (change,) = result.next_divisors
            assert (change.date.day, change.ids, round(change.new / change.old * 775, 9)) == (11, ("B",), 725)
    future = {"prices.csv": f"date,id,close\n{dt.date.today() + dt.timedelta(days=30)},A,55\n"}
    outcomes = [office.alice.submit("", future, close=True, dry_run=True, allow_future=each) for each in (False, True)]
    assert [each.outcome for each in outcomes] == ["would_be_refused", "would_commit"]


def test_a_second_operator_accepts_only_the_holds_that_were_shown(office):
    alice, bob = office.alice, office.bob
    assert alice.submit("", WILD, close=True, accept="real", dry_run=True).outcome == "would_need_approval"
    alice.submit("wild", WILD, close=True)
    stale = alice.submit("accept", accept="a real price")
    assert (stale.outcome, stale.needs_approval_for) == ("awaiting_approval", ("accept",))
    alice.submit("wilder", prices((10, 11000, 5100)))
    with fails("ABORTED", "its effect has changed"):
        bob.approve(stale.proposal_id)

    proposed = alice.submit("accept", WILD, close=True, accept="a real price")
    (shown,) = bob.proposals()
    assert (shown.reason, [each.id for each in shown.preview.accepted[0].inputs]) == ("a real price", ["A"])
    with fails("PERMISSION_DENIED"):
        alice.approve(proposed.proposal_id)
    assert office.levels() == [1000, 1050]
    approved = bob.approve(proposed.proposal_id)
    assert ([each.level for each in approved.levels], approved.accepted[0].inputs[0].row) == ([55510], 2)
    assert alice.submit("accept", WILD, close=True, accept="a real price").outcome == "committed"
    assert office.authors()[-1] == ("alice", "bob")
    audit = indexledger("audit", "--store", office.store)
    assert audit.status == 0 and "by alice, approved by bob: a real price (large_move of A on 2024-01-10)" in audit.out

    unneeded = alice.submit("calm", prices((11, 11001, 52)), close=True, accept="just in case")
    assert (unneeded.outcome, unneeded.notes[-1].cause) == ("committed", "no day is held, so nothing has been accepted")


def test_an_approval_does_not_cover_a_hold_that_a_run_brings_at_the_last_moment(office, monkeypatch, tmp_path):
    office.alice.submit("wild", WILD, close=True)
    proposed, preview = office.alice.submit("accept", accept="a real price"), commands._preview

    def preview_and_run(*arguments):
        receipt = preview(*arguments)
        feed = write_feed(tmp_path / "late", prices=prices((10, 11000, 5100))["prices.csv"])
        assert indexledger("run", feed, "--store", office.store).status == 3
        return receipt

    monkeypatch.setattr(commands, "_preview", preview_and_run)
    with fails("INVALID_ARGUMENT", "another submission has come since its preview"):
        office.bob.approve(proposed.proposal_id)
    assert office.levels() == [1000, 1050]


def test_relaxing_the_checks_needs_a_second_operator(office, monkeypatch):
    alice, bob = office.alice, office.bob
    assert alice.submit("as-it-is", FEED, checks="warn").outcome == "committed"
    assert alice.submit("strict", prices((10, 55, 50), (11, 110, 51)), close=True, checks="strict").holds
    monkeypatch.setattr(limits, "ACCEPTED_DAYS", 1)
    with fails("RESOURCE_EXHAUSTED", "close through 2024-01-10 first"):
        alice.submit("both-days", accept="real")
    looser = {"indices/mine.toml": FEED["indices/mine.toml"] + "[checks]\nlarge_move = 0.9\n"}
    assert "thresholds" in alice.submit("looser", looser, restate="volatile").needs_approval_for
    proposed = alice.submit("relax", checks="warn")
    assert (proposed.needs_approval_for, office.levels()) == (("checks",), [1000, 1050])
    assert [(each.date.day, each.id) for each in proposed.warnings] == [(10, "A"), (11, "A")]
    assert bob.approve(proposed.proposal_id).warnings == proposed.warnings
    assert alice.submit("relax", checks="warn").outcome == "committed"
    assert (office.levels(), office.authors()[-1]) == ([1000, 1050, 775, 1060], ("alice", "bob"))


def test_without_tokens_one_marked_author_accepts_unless_approval_is_required(office, redis_url):
    with (
        served(office.store, grpc_approve_holds=True, redis_url=redis_url) as address,
        Client(address) as client,
        fails("FAILED_PRECONDITION", "accepting a hold needs two authenticated operators"),
    ):
        client.submit("wild", WILD, close=True, accept="real")
    with served(office.store, redis_url=redis_url) as address, Client(address) as client:
        (warning,) = client.submit("wild", WILD, close=True, accept="real", by="carol").warnings
    assert warning.message.endswith("(accepted by carol (unauthenticated): real)")


def test_a_carried_close_is_one_cause_on_any_page_and_one_warning_a_day_by_default(office):
    rows = "date,id,close\n2024-01-10,A,111\n2024-01-11,A,55\n2024-01-12,A,110\n"
    result = office.alice.submit("days", {"prices.csv": rows}, close=True)
    causes = [(10, 12, "B"), (11, 11, "A"), (12, 12, "A")]
    assert sorted((each.date.day, each.until.day, each.id) for each in result.warnings) == causes
    assert [each.date.day for each in office.bob.warnings("MYEW") if each.id == "B"] == [10, 11, 12]
    request, pages = api_pb2.ListWarningsRequest(code="MYEW", by_cause=True, page_size=1), []
    while not pages or request.page_token:
        pages.append(office.bob._call("ListWarnings", request))
        request.page_token = pages[-1].next_page_token
    assert [(int(each.date[-2:]), int(each.until[-2:]), each.id) for page in pages for each in page.warnings] == causes
    table = indexledger("query", "warnings", "MYEW", "--store", office.store).out
    assert (table.count("stale_price"), "2024-01-10 to 2024-01-12" in table) == (1, True)


def test_a_hold_on_an_index_s_first_day_names_the_index(tmp_path):
    desk = Desk(tmp_path)
    closes = grid("date A B\n2024-01-05 100 50\n2024-01-08 10000 51")
    desk.run(status=3, indices=SMALLEST_INDEX.format("2024-01-08"), prices=closes)
    for command in (("status",), ("query", "holds")):
        assert "2024-01-08 is held for MYEW:" in indexledger(*command, "--store", desk.store).out


def held_families(stack):
    with urlopen(f"http://{stack['publisher'].address}/metrics", timeout=30) as answer:
        value = float(re.search(r"^indexledger_held_families (\S+)", answer.read().decode(), re.M)[1])
    return None if math.isnan(value) else value


@pytest.mark.slow
def test_on_kafka_no_level_of_a_held_day_goes_out_until_it_is_corrected_or_accepted(broker, tmp_path):
    tokens = write_tokens(tmp_path / "tokens", **ROLES)
    other = dedent(SMALLEST_INDEX.format("2024-01-08")).replace("MYEW", "ONLYB").replace("My equal", "Other equal")
    members = "date,index,id,weight\n2024-01-08,ONLYB,B,1\n"
    feed = FEED | {"indices/other.toml": other, "constituents.csv": members}
    with running_stack(broker, tmp_path / "stack", grpc_tokens_file=tmp_path / "tokens") as stack, ExitStack() as held:
        alice, bob = (held.enter_context(Client(stack.grpc_address, token=tokens[name])) for name in ("alice", "bob"))

        def consumer(topic, kind):
            stock = KafkaConsumer(
                f"{stack.settings['kafka_namespace']}.indexledger.{topic}",
                bootstrap_servers=broker.bootstrap,
                isolation_level="read_committed",
                auto_offset_reset="earliest",
                consumer_timeout_ms=120_000,
            )
            held.callback(stock.close)
            return (kind.FromString(record.value) for record in stock)

        levels, notices = consumer("levels", LevelUpdate), consumer("notices", Notice)
        halts = (each for each in notices if each.WhichOneof("body") in ("halt", "resumption"))

        def next_levels(count):
            return {(each.series, int(each.date[-2:]), each.level) for each in (next(levels) for _ in range(count))}

        def next_halt():
            notice = next(halts)
            return notice.family, notice.WhichOneof("body"), int(notice.date[-2:]), notice.halt.delayed

        alice.submit("first", feed, close=True, launch=["MYEW", "ONLYB"])
        assert {day for _, day, _ in next_levels(4)} == {8, 9}
        ran = indexledger("run", write_feed(tmp_path / "feed", prices=WILD["prices.csv"]), "--store", stack.url)
        (hold,) = eventually(lambda: alice.submit("wild", WILD, close=True).holds)
        assert ran.status == 3 and hold.text in ran.err
        assert (next_halt(), next_levels(1)) == (("MYEW", "halt", 10, True), {("ONLYB", 10, "1020.00")})
        eventually(lambda: held_families(stack) == 1)
        stack["publisher"].kill()
        stack.start()
        assert held_families(stack) == 1

        # Levels come in order, so one that had leaked would be read in place of these.
        eventually(lambda: alice.submit("corrected", prices((10, 121, 51)), close=True))
        assert (next_halt(), next_levels(1)) == (("MYEW", "resumption", 10, False), {("MYEW", 10, "1115.00")})
        alice.submit("wild-again", prices((11, 12100, 52)), close=True)
        assert (next_halt(), next_levels(1)) == (("MYEW", "halt", 11, True), {("ONLYB", 11, "1040.00")})
        proposed = alice.submit("accept", accept="a real price")
        assert indexledger("status", "--store", stack.url).status == 3
        assert bob.latest("MYEW").date == TENTH
        bob.approve(proposed.proposal_id)
        assert (next_halt(), next_levels(1)) == (("MYEW", "resumption", 11, False), {("MYEW", 11, "61020.00")})
        eventually(lambda: held_families(stack) == 0)
