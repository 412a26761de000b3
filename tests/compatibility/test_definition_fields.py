"""A definition may gain fields, and stricter checks, without changing the hash of anything written before."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest
from pydantic import BaseModel

from indexledger.definitions import input_checks
from indexledger.definitions.loader import read_definitions
from indexledger.methodology.model import definition as schema
from indexledger.methodology.model.definition_fields import Named, Section
from tests.compatibility.write_store import STORES, feed
from tests.support.cases import MON, TUE, definition, steady
from tests.support.feeds import Desk, indexledger, write_feed

EQUAL = '[weighting]\nscheme = "equal"\n'
# A later release: a field at the start of every section, and a new section.
LATER = """
import sys
from importlib.util import module_from_spec, spec_from_file_location

folder = sys.argv.pop(1)
for name in ("definition_fields", "definition"):
    spec = spec_from_file_location(f"indexledger.methodology.model.{name}", f"{folder}/{name}.py")
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
assert module.Screen.model_fields["added"].default == 7
from indexledger.cli.main import main

sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def later_release(tmp_path):
    for name, old, added in [
        ("definition_fields.py", "defer_build=True)\n", "    added: int = 7\n"),
        ("definition.py", "class Definition(Named):\n", "    section: Rank = Rank()\n"),
    ]:
        source = Path(schema.__file__).with_name(name).read_text()
        assert source.count(old) == 1
        (tmp_path / name).write_text(source.replace(old, old + added))

    def run(*arguments):
        command = [sys.executable, "-c", LATER, tmp_path, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_with_new_fields_a_released_store_audits_under_its_old_heads(later_release, tmp_path):
    (store := tmp_path / "store").write_bytes(gzip.decompress((STORES / "0.1.0/store.gz").read_bytes()))
    heads = [word for head in json.loads((STORES / "0.1.0/heads.json").read_text()) for word in ("--head", head)]
    assert json.loads(later_release("audit", "--store", store, "--json", *heads))["verdict"] == "passed"


def test_with_new_fields_a_feed_gives_the_same_hashes_until_it_uses_one(later_release, tmp_path):
    def options(name, rules):
        folder = write_feed(tmp_path / name, prices=steady(MON, TUE, A=10), indices=definition(rules))
        return "run", folder, "--store", tmp_path / f"{name}.db", "--out", tmp_path / f"{name}-out", "--by", "desk"

    def heads(name):
        report = json.loads(indexledger("audit", "--store", tmp_path / f"{name}.db", "--json").out)
        return report["journal_head"], report["head_hash"]

    assert indexledger(*options("today", EQUAL)).status == 0
    later_release(*options("later", EQUAL))
    assert heads("later") == heads("today")
    assert heads("today")[1] not in later_release(*options("used", f"{EQUAL}added = 8\n[section]\nadded = 9"))
    stored = (tmp_path / "used.db").read_bytes()
    assert b'"shares_threshold":"0.20","added":8}' in stored and b'"updated_on":null},"section":{"added":9}}' in stored


def test_the_texts_in_a_released_store_are_written_again_byte_for_byte():
    stored = gzip.decompress((STORES / "0.1.0/store.gz").read_bytes())
    [(_, own)], _ = read_definitions({"own.toml": feed()["indices"]})
    assert own.json.encode() in stored


def sections(parent=Section):
    return [each for child in parent.__subclasses__() for each in (child, *sections(child))]


def defaults():
    return {
        f"{section.__name__}.{name}": repr(field.default)
        for section in sections()
        for name, field in section.model_fields.items()
        if not (field.is_required() or section is Named or holds_sections(field.default))
    }


def holds_sections(default):
    return any(isinstance(each, BaseModel) for each in (default if isinstance(default, tuple) else [default]))


def test_no_default_ever_changes():
    """A journal leaves out a later field that the user did not give, so its default is part of the format.

    Add a new field's default to a file in defaults/, and never change a line there.
    """
    files = [json.loads(path.read_text()) for path in Path(__file__).with_name("defaults").iterdir()]
    assert defaults() == {name: default for file in files for name, default in file.items()}


def test_a_definition_that_is_now_refused_on_the_way_in_still_audits_and_carries_on(tmp_path, monkeypatch):
    desk, text = Desk(tmp_path), definition(f'{EQUAL}[[universe]]\nexclude_icb = ["Energy"]')
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(input_checks, "_CHECKS", ())
        desk.run(prices=steady(MON, MON, A=10), indices=text)
    _, [problem] = read_definitions({"own.toml": text})
    assert str(problem).startswith('own.toml: universe[1].exclude_icb: "Energy" is no sector code')
    assert (TUE, "OWN") in desk.run(prices=steady(TUE, TUE, A=11)).levels
    assert indexledger("audit", "--store", desk.store).status == 0
