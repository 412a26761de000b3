import json
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256

import pytest
from google.protobuf import descriptor_pool

from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.chain import Head, LedgerLink, seal
from indexledger.eventlog.kafka.headers import HEADERS
from indexledger.eventlog.messages import LedgerEvent
from indexledger.methodology.model.events import Reached
from indexledger.publisher.service import Publisher
from indexledger.results.run_checkpoint import RunCheckpoint
from indexledger.results.signing_keys import BadKeyFile, PublicKey, SigningKey
from tests.support import ledgers
from tests.support.feeds import indexledger
from tests.support.ledgers import day, store
from tests.support.publishing import notices, publish, updates
from tests.support.shared import ROOT
from tests.support.signing import checkpoints, new_key


def two_families():
    """Each Reached answers a request whose hash is 32 times the byte of its position."""
    ledger = ledgers.Ledger()

    def reach(date, family, request):
        head = ledger.heads[family]
        event = LedgerEvent(
            family, head.number + 1, head.hash, request, bytes([request]) * 32, 1, day(date), "", Reached()
        )
        record, digest = seal(event)
        ledger.records.append((family, record))
        ledger.heads[family] = Head(head.number + 1, digest)

    ledgers.start(ledger)
    ledgers.start(ledger, "AA", "E")
    reach(4, "F", 3)
    ledgers.cut_off(ledger)
    reach(5, "F", 7)
    reach(4, "E", 3)
    return ledger


def test_each_close_is_followed_by_the_heads_of_all_families(new_log, tmp_path):
    ledger, pair = two_families(), new_key(tmp_path)
    publish(log := store(new_log(), ledger), key=pair.key)
    sent = checkpoints(log)
    assert [(each.sequence, each.date[-2:]) for each in sent] == [(1, "04"), (2, "05"), (3, "05")]
    e, f = ledger.heads["E"].hash, ledger.heads["F"].hash
    assert sent[-1].text.splitlines()[:-1] == [
        "indexledger checkpoint 1",
        f"key {sent[-1].key_id}",
        "date 2024-03-05",
        f"journal 7 {'07' * 32}",
        f"results {sha256(e + f).hexdigest()}",
        f"family E 4 {e.hex()}",
        f"family F 8 {f.hex()}",
    ]


def test_a_key_changes_no_other_topic_and_without_one_nothing_is_signed(new_log, tmp_path):
    publish(plain := store(new_log(), two_families()))
    publish(signed := store(new_log(), two_families()), key=new_key(tmp_path).key)
    assert (updates(plain), notices(plain), checkpoints(plain)) == (updates(signed), notices(signed), [])


@pytest.mark.parametrize(("commit_size", "batch"), [(1, 1), (3, 1000)])
def test_each_checkpoint_goes_out_once_whatever_crashes(new_log, tmp_path, commit_size, batch):
    key, calm, crashing = new_key(tmp_path).key, store(new_log(), two_families()), store(new_log(), two_families())
    publish(calm, key=key)
    while publish(crashing, 1, batch, commit_size=commit_size, key=key):
        pass
    assert checkpoints(crashing) == checkpoints(calm) != []


def test_an_imported_history_keeps_its_checkpoints_and_a_new_key_carries_on(new_log, tmp_path):
    ledger, old, new = two_families(), new_key(tmp_path, "old").key, new_key(tmp_path, "new").key
    publish(first := store(new_log(), ledger, stop=-1), key=old)
    imported = store(new_log(), ledger)
    imported.send([Outgoing(each.topic, each.key, each.value) for each in first.read(topics.CHECKPOINTS)])
    publish(imported, key=new)
    assert [(each.sequence, each.key_id) for each in checkpoints(imported)] == [(1, old.id), (2, old.id), (3, new.id)]


def test_a_run_on_kafka_waits_for_the_publishers_checkpoint(kafka_log, tmp_path):
    ledger, key, run = two_families(), new_key(tmp_path).key, RunCheckpoint(None)
    for record in ledger.values:
        run.take_link(LedgerLink.of(record), True)
    assert run.text(kafka_log) == ""
    publish(store(kafka_log, ledger, stop=-1), key=key)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(run.text, kafka_log)
        publish(store(kafka_log, ledger, -1), key=key)
    assert waiting.result() == checkpoints(kafka_log)[2].text


def test_keygen_writes_a_private_file_and_overwrites_nothing(tmp_path):
    private, public = tmp_path / "k", tmp_path / "k.pub"
    made = indexledger("keygen", private)
    assert made.status == 0 and PublicKey.load(public).id in made.out
    assert private.stat().st_mode & 0o777 == 0o600
    before = private.read_bytes(), public.read_bytes()
    again = indexledger("keygen", private)
    assert (again.status, private.read_bytes(), public.read_bytes()) == (2, *before)
    private.unlink()
    assert "k.pub exists already" in indexledger("keygen", private).err and not private.exists()


def test_a_wrong_key_file_is_named_and_an_exposed_one_is_warned_of(tmp_path, caplog):
    pair = new_key(tmp_path)
    for kind, path in ((SigningKey, pair.public), (PublicKey, pair.private), (SigningKey, tmp_path / "absent")):
        with pytest.raises(BadKeyFile, match=path.name):
            kind.load(path)
    assert not caplog.records
    pair.private.chmod(0o644)
    SigningKey.load(pair.private)
    assert "other users may read" in caplog.text


def test_json_copies_share_the_commit_and_start_with_every_latest_level(new_log):
    ledger = two_families()
    publish(log := store(new_log(), ledger, stop=-1))
    store(log, ledger, -1)
    publisher = Publisher(with_json=True)
    (commit,) = publisher.handle(list(log.read(topics.LEDGER, publisher.recover(log)[topics.LEDGER])))

    def copies(topic):
        return [(each.key, json.loads(each.value)) for each in commit.records if each.topic == f"{topic}.json"]

    assert {key: each["level"] for key, each in copies(topics.LATEST_LEVELS)} == {
        **dict.fromkeys(("IX", "IXGR"), "110.00"),
        **dict.fromkeys(("AA", "AAGR"), "100.00"),
    }
    fields = {"index": "AA", "family": "E", "date": "2024-03-04", "status": "closing", "level": "100.00"}
    assert copies(topics.LEVELS)[0] == ("AA", {"sequence": "5", "series": "AA", "ledger_sequence": "3"} | fields)
    assert len(copies(topics.NOTICES)) == sum(each.topic == topics.NOTICES for each in commit.records) == 2


def test_every_topic_has_headers_that_name_a_real_message():
    for proto in (ROOT / "protos/indexledger/v1").glob("*.proto"):
        __import__(f"indexledger.v1.{proto.stem}_pb2")
    assert HEADERS.keys() == set(topics.ON_KAFKA)
    for name in {dict(headers).get("message-type") for headers in HEADERS.values()} - {None}:
        assert descriptor_pool.Default().FindMessageTypeByName(name.decode())
