"""`audit --key` and `--checkpoint`."""

from tests.audit.forgery import audited, messages
from tests.audit.test_checkpoints import SETTING, close, pair  # noqa: F401
from tests.support.feeds import Desk, indexledger
from tests.support.signing import new_key


def test_each_key_that_has_signed_must_be_given(desk, pair, tmp_path, monkeypatch):  # noqa: F811
    close(desk, "2024-03-05")
    (tmp_path / "later").mkdir()
    later = new_key(tmp_path / "later")
    monkeypatch.setenv(SETTING, str(later.private))
    close(desk, "2024-03-06")
    assert audited(desk.store, "--key", pair.public, "--key", later.public)["verdict"] == "passed"
    report = audited(desk.store, "--key", pair.public)
    assert report["status"] == 1 and "not one of those given" in messages(report)


def test_a_kept_checkpoint_catches_a_history_rewritten_and_signed_again(desk, pair, tmp_path):  # noqa: F811
    options = "--key", pair.public, "--checkpoint", close(desk, "2024-03-05").checkpoint
    rewritten = close(Desk(tmp_path / "forger"), "2024-03-05", price=11).store
    assert [audited(desk.store, *options)["status"], audited(rewritten, *options[:2])["status"]] == [0, 0]
    report = audited(rewritten, *options)
    assert (report["status"], {each["kind"] for each in report["findings"]}) == (1, {"checkpoint"})


def test_a_file_that_is_not_there_is_refused(store, tmp_path):
    for option in ("--key", "--checkpoint"):
        status, out, err = indexledger("audit", "--store", store, option, tmp_path / "absent")
        assert (status, out) == (2, "") and "absent" in err
