"""The five services with a signing key and JSON copies."""

import json
from contextlib import closing

import pytest

from indexledger.audit.checkpoints import check_checkpoints
from indexledger.client import Client
from indexledger.eventlog import topics
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.later_topics import open_json_copies
from tests.support.api import eventually, status_of
from tests.support.cases import steady
from tests.support.feeds import SMALLEST_INDEX, Run, write_feed
from tests.support.signing import new_key
from tests.support.stack import running_stack


@pytest.mark.slow
def test_one_checkpoint_reaches_the_topics_the_api_and_the_daily_files(broker, tmp_path):
    pair = new_key(tmp_path)
    feed = write_feed(
        tmp_path / "feed",
        indices=SMALLEST_INDEX.format("2024-03-07"),
        prices=steady("2024-03-07", "2024-03-08", A=10, B=20),
        actions="action_id,id,type,date,new,old\ns,A,split,2024-03-11,2,1",
    )
    with running_stack(broker, tmp_path / "stack", signing_key_file=pair.private, json_topics=True) as stack:
        run = Run(feed, stack.url, tmp_path / "out", "--index", "MYEW")
        assert run.status == 0, run.err
        kept = run.folder / "daily/2024-03-08/checkpoint.txt"
        assert f"\nresults {run.head_hash}\n" in kept.read_text()
        with Client(stack.grpc_address) as client:
            assert client.checkpoint().text == kept.read_text()
            eventually(lambda: status_of(lambda: client.composition("MYEW", moment="next_open")) == "OK")
            opening = client.composition("MYEW", moment="next_open")
            assert (str(opening.date), [each.price for each in opening.members]) == ("2024-03-11", [5, 20])
        with closing(KafkaLog.open(stack.url)) as log:
            open_json_copies(log)
            (copy,) = log.read(topics.JSON_COPIES[topics.CHECKPOINTS])
            assert json.loads(copy.value)["text"] == kept.read_text()
            findings, notes = check_checkpoints(log, [pair.public], [kept])
            assert not findings and "1 of the store and 1 kept" in notes[0]
