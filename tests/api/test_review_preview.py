"""The preview of a review over a real channel, and from a store on Kafka."""

import json
from contextlib import closing

import msgspec

from indexledger.client import Client, ReviewPreview
from indexledger.eventlog import topics
from indexledger.eventlog.kafka.log import KafkaLog
from tests.methodology.test_review_preview import ask, closes, start
from tests.support.api import fails, served, write_tokens
from tests.support.cases import CUT_OFF
from tests.support.feeds import Desk, indexledger


def at_cut_off(folder):
    desk = Desk(folder)
    start(desk, later=closes(CUT_OFF, "AEFBCGDHIJ"))
    return desk


def test_an_operator_gets_the_preview_and_a_reader_is_refused(tmp_path):
    desk = at_cut_off(tmp_path)
    tokens = write_tokens(tmp_path / "tokens", maker="operator", fund="reader")
    with (
        served(desk.store, read_only=True, grpc_tokens_file=tmp_path / "tokens") as address,
        Client(address, token=tokens["maker"]) as operator,
        Client(address, token=tokens["fund"]) as reader,
    ):
        preview = operator.preview_review("OWN")
        moves = [(each.id, each.change, each.distance, each.in_pending) for each in preview.companies]
        assert (moves[1], moves[6]) == (("E", "enters", 1, True), ("D", "leaves", 2, False))
        assert preview == msgspec.json.decode(ask(desk, "OWN", "--json").out, type=ReviewPreview)
        assert operator.preview_review("OWN", "annual").review.annual
        with fails("PERMISSION_DENIED"):
            reader.preview_review("OWN")
        with fails("NOT_FOUND", "no index 'NONE'"):
            operator.preview_review("NONE")
        with fails("INVALID_ARGUMENT", "kind: give annual or quarterly"):
            operator.preview_review("OWN", "monthly")


def test_a_store_on_kafka_gives_the_same_preview_and_gains_no_record(tmp_path, kafka_url, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_HOME", str(tmp_path / "home"))
    desk = at_cut_off(tmp_path)
    imported = indexledger("import", desk.store, "--store", kafka_url)
    assert imported.status == 0, imported.err
    with closing(KafkaLog.open(kafka_url)) as log:
        watched = (topics.JOURNAL, topics.REVIEWS, topics.LEDGER, topics.SUBMISSIONS, topics.CLAIMS)
        ends = [log.end(topic) for topic in watched]
        answer = indexledger("preview", "review", "OWN", "--json", "--store", kafka_url)
        assert json.loads(answer.out) == json.loads(ask(desk, "OWN", "--json").out)
        assert [log.end(topic) for topic in watched] == ends
