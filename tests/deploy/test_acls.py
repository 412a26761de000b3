import re

from deploy import acls
from deploy.stack import SERVICES
from indexledger.log import topics
from tests.support.shared import ROOT


def test_the_manual_shows_the_acls_that_are_granted():
    table = (ROOT / "docs/deployment.md").read_text().partition("| user | writes")[2].partition("\n\n")[0]
    rows = [re.findall(r"`(.+?)`", line) for line in table.splitlines()[2:]]
    documented = {user: {f"indexledger.{name}" for name in names} for user, *names in rows}
    assert documented == {user: set(written) for user, written in acls.WRITES.items()}


def test_every_topic_and_every_service_is_provided_for():
    assert {topic for written in acls.WRITES.values() for topic in written} == set(topics.ALL)
    assert set(SERVICES) <= acls.WRITES.keys()
