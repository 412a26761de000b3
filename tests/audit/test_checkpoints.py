"""A checkpoint that a consumer kept exposes a history that is sound in itself, but is not the one that was signed."""

import shutil
from contextlib import closing

import pytest

from indexledger.audit import checkpoints as checks
from indexledger.audit.checkpoints import check_checkpoints
from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.seals import NoticeHashes, SealWriter
from indexledger.eventlog.sqlite import SqliteLog
from tests.support.cases import steady
from tests.support.feeds import SMALLEST_INDEX, Desk, indexledger
from tests.support.signing import checkpoints, new_key

SETTING = "INDEXLEDGER_SIGNING_KEY_FILE"


def close(desk, through, price=10, status=0):
    prices = steady("2024-03-04", through, A=price, B=20)
    run = desk.run("--index", "MYEW", status=status, indices=SMALLEST_INDEX.format("2024-03-04"), prices=prices)
    run.checkpoint = run.folder / "daily" / through / "checkpoint.txt"
    return run


def checked(store, keys=(), kept=()):
    with closing(SqliteLog(store)) as log:
        findings, notes = check_checkpoints(log, keys, kept)
    assert {each.kind for each in findings} <= {"checkpoint"}
    return [each.message for each in findings], " ".join(notes)


@pytest.fixture
def pair(tmp_path, monkeypatch):
    pair = new_key(tmp_path)
    monkeypatch.setenv(SETTING, str(pair.private))
    return pair


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "desk")


def test_a_run_signs_its_head_hash_once_and_a_history_that_grows_passes(desk, pair):
    first, second, repeated = close(desk, "2024-03-05"), close(desk, "2024-03-06"), close(desk, "2024-03-06")
    assert f"\nresults {second.head_hash}\n" in second.checkpoint.read_text()
    assert repeated.checkpoint.read_text() == second.checkpoint.read_text()
    findings, notes = checked(desk.store, [pair.public], [first.checkpoint, second.checkpoint])
    assert not findings and "2 of the store and 2 kept, the latest for 2024-03-06" in notes
    assert "not checked" in checked(desk.store)[1] and "not checked" not in notes


@pytest.mark.parametrize("at_a_time", [1, 50_000])
def test_a_history_rewritten_throughout_and_signed_again_is_caught(desk, pair, tmp_path, monkeypatch, at_a_time):
    monkeypatch.setattr(checks, "_HEADS_AT_A_TIME", at_a_time)
    kept, forger = close(desk, "2024-03-05").checkpoint, Desk(tmp_path / "forger")
    close(forger, "2024-03-05", price=11)
    assert indexledger("audit", "--store", forger.store).status == 0
    assert checked(forger.store, [pair.public])[0] == []
    journal, ledger = checked(forger.store, [pair.public], [kept])[0]
    assert "journal entry" in journal and "ledger event" in ledger
    assert all(str(kept) in each and "2024-03-05" in each and "was rewritten" in each for each in (journal, ledger))


def test_a_history_that_was_cut_is_caught(desk, pair, tmp_path):
    earlier = close(desk, "2024-03-05").checkpoint
    cut = shutil.copy(desk.store, tmp_path / "cut")
    both = tmp_path / "both.txt"
    both.write_text(earlier.read_text() + close(desk, "2024-03-06").checkpoint.read_text())
    assert indexledger("audit", "--store", cut).status == 0
    assert checked(cut, [pair.public], [earlier])[0] == []
    findings = checked(cut, [pair.public], [both])[0]
    assert len(findings) == 2 and all(each.startswith("checkpoint 2 of") and "was cut" in each for each in findings)


def test_seals_that_are_cut_or_rewritten_are_caught(desk, pair, tmp_path):
    def seal(store, digest):
        with closing(SqliteLog(store)) as log:
            log.send(SealWriter(log, topics.NOTICE_SEALS).records([NoticeHashes(hashes=(digest,))]))

    close(desk, "2024-03-05")
    other = shutil.copy(desk.store, tmp_path / "other")
    seal(desk.store, b"true")
    kept = close(desk, "2024-03-06").checkpoint
    assert checked(desk.store, [pair.public], [kept])[0] == []
    assert "notices seal 1 which the store does not have" in checked(other, [pair.public], [kept])[0][-1]
    seal(other, b"false")
    assert "notices seal 1 with the hash" in checked(other, [pair.public], [kept])[0][-1]


def test_a_forged_signature_and_a_damaged_file_are_findings(desk, pair, tmp_path):
    text, kept = close(desk, "2024-03-05").checkpoint.read_text(), tmp_path / "kept"
    for damaged, cause in (
        (text.replace("-05", "-04"), "forged"),
        (text[:-20], "cannot be read"),
        ("", "cannot be read"),
    ):
        kept.write_text(damaged)
        (finding,) = checked(desk.store, [pair.public], [kept])[0]
        assert cause in finding
    with closing(SqliteLog(desk.store)) as log:
        (stored,) = checkpoints(log)
        stored.text = text.replace("journal ", "journal 1")
        log.send([Outgoing(topics.CHECKPOINTS, "", value) for value in (stored.SerializeToString(), b"\xff")])
    forged, unreadable = checked(desk.store, [pair.public])[0]
    assert forged.startswith("checkpoint 2 of the store") and "forged" in forged and "checkpoint 3" in unreadable


def test_after_a_rotation_both_keys_are_needed(desk, pair, tmp_path, monkeypatch):
    close(desk, "2024-03-05")
    close(desk, "2024-03-06")
    new = new_key(tmp_path, "new")
    monkeypatch.setenv(SETTING, str(new.private))
    close(desk, "2024-03-07")
    assert checked(desk.store, [pair.public, new.public])[0] == []
    (finding,) = checked(desk.store, [new.public])[0]
    assert f"names the key {pair.key.id}" in finding and "1 more like it" in finding


def test_without_a_key_nothing_is_signed_and_a_bad_key_changes_nothing(desk, pair, monkeypatch):
    monkeypatch.setenv(SETTING, str(pair.public))
    assert "is not an unencrypted Ed25519 private key" in close(desk, "2024-03-05", status=2).err
    assert not desk.store.exists()
    monkeypatch.delenv(SETTING)
    run = close(desk, "2024-03-05")
    assert not run.checkpoint.exists() and "checkpoint" not in run.err
    assert checked(desk.store) == ([], "") and "No checkpoint was checked" in checked(desk.store, [pair.public])[1]


def test_a_run_warns_when_signing_has_stopped(desk, pair, monkeypatch):
    close(desk, "2024-03-05")
    monkeypatch.delenv(SETTING)
    run = close(desk, "2024-03-06")
    assert not run.checkpoint.exists() and "no checkpoint" in run.err
