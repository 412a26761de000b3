"""The manual points at things that exist, and its index definitions run."""

import re

import pytest

from indexledger.cli.main import COMMANDS
from tests.support.cases import steady
from tests.support.feeds import Desk
from tests.support.shared import ROOT

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_paths_commands_and_targets_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}
    for path in re.findall(r"`((?:libs|services|tests|deploy|protos|scripts|benchmarks)/[\w./-]+)`", text):
        # The methodology's table names its tests from their own folder.
        assert (ROOT / path).exists() or (page.name == "methodology.md" and (ROOT / "tests" / path).exists()), path
    assert set(re.findall(r"(?:^|`|bin/)indexledger ([a-z]+) -", text, re.M)) <= COMMANDS.keys()
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.M)
    assert set(re.findall(r"(?:^|`)make ([a-z-]+)(?:`|$|  )", text, re.M)) <= set(targets)


def test_the_readme_lists_every_page():
    assert set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text())) == {
        page.name for page in ROOT.glob("docs/*.md")
    }


def test_each_rule_has_its_code_and_its_test_and_every_ruling_its_rule():
    section = (ROOT / "docs/methodology.md").read_text().split("## From rule book to code")[1].split("## Rulings")[0]
    rulings = set()
    for line in [line for line in section.splitlines() if line.startswith("| ")][1:]:
        *_, numbers, code, tests = line.strip("|").split("|")
        for folder, cell in (("libs/indexledger", code), ("tests", tests)):
            assert all((ROOT / folder / path.strip(" `")).exists() for path in cell.split(",")), cell
        for first, last in re.findall(r"(\d+)-?(\d*)", numbers):
            rulings.update(range(int(first), int(last or first) + 1))
    assert rulings == set(range(1, 38))


def test_the_designers_examples_run(tmp_path):
    smallest, capped, change = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/index-designer.md").read_text(), re.S)
    ids = [f"L{number:02}" for number in range(35)]
    run = Desk(tmp_path).run(
        *("--from", "2024-01-02"),
        indices=[smallest, capped + change],
        prices=steady("2024-01-02", "2024-09-20", **dict.fromkeys(ids, 10)),
        shares=[{"date": "2024-01-02", "id": id, "shares": 2**number} for number, id in enumerate(ids)],
    )
    assert {series for _, series in run.levels} == {"MYEW", "TOP30", "TOP30D"}
    for day, count, cap in (("2024-01-02", 30, "0.1"), ("2024-09-20", 25, "0.08")):
        weights = run.composition("TOP30", day, "weight")
        assert (len(weights), float(max(weights.values()))) == (count, float(cap))
