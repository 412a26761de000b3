"""Cases for definitions, as TOML and as JSON, and for ISO notices."""

from importlib.resources import files

from pydantic import ValidationError

from indexledger.corporate_actions.order import Message
from indexledger.corporate_actions.outcomes import ReferenceFacts
from indexledger.corporate_actions.reconciliation import reconcile
from indexledger.definitions.loader import describe, shipped_definitions
from indexledger.eventlog.codec import encode
from indexledger.eventlog.messages import Submission
from indexledger.feed.folder import read_feed
from indexledger.feed.validation import check
from indexledger.iso import reading
from indexledger.iso.messages import NoticeStatus
from indexledger.iso.model import UnreadableNotice
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.rows import DefinitionText, Tables
from tests.corporate_actions.test_meaning import APPLIED, HELD, LISTINGS
from tests.fuzz.mutations import mutated_bytes, mutated_text

OWN = """code = "OWN"
name = "Simulated"
like = "PX1"
base_date = 2024-01-02
base_value = 1000
unset = ["weighting.cap"]

[select]
count = 10

[[changes]]
from = 2024-06-03
select.count = 12
unset = "actions.qualify"
"""
SHIPPED = sorted((files("indexledger.definitions") / "indices").iterdir(), key=lambda path: path.name)
DEFINITIONS = [path.read_text("utf-8") for path in SHIPPED] + [OWN] * len(SHIPPED)
NOTICES = [message.decode() for message, _ in APPLIED + HELD]


def definition(random):
    other = OWN.replace('"OWN"', '"OTHER"').replace('"PX1"', '"OWN"').replace('unset = ["weighting.cap"]', "")
    text = mutated_text(random, random.choice(DEFINITIONS), DEFINITIONS)
    return {"indices/a.toml": text.encode()} | ({"indices/b.toml": other.encode()} if random.random() < 0.2 else {})


def read_definitions(folder):
    submission = read_feed(folder).submission
    encode(submission)
    for row in submission.tables.indices:
        # What the loader writes, reference data must be able to read.
        parse(row.json)
    return not (check(submission) or submission.problems)


def definition_json(random):
    return {"a.json": mutated_text(random, random.choice(shipped_definitions()).json).encode()}


def read_definition_json(folder):
    text = (folder / "a.json").read_bytes().decode()
    problems = check(Submission(tables=Tables(indices=(DefinitionText("X", text),))))
    try:
        parse(text)
    except ValidationError as error:
        assert list(describe(error))
        return False
    return not problems


def mt564(random):
    return _notices(random, [each for each in NOTICES if each.startswith("{")], "{}")


def seev(random):
    return _notices(random, [each for each in NOTICES if each.startswith("<")], "<Batch>{}</Batch>")


def _notices(random, samples, envelope):
    text = random.choice(samples) if random.random() < 0.7 else envelope.format("".join(random.sample(samples, 3)))
    # With an element to a line, borrowing a line keeps most XML well-formed.
    text, *donors = (each.replace("><", ">\n<") for each in (text, *random.sample(samples, 3)))
    data = mutated_text(random, text, donors).encode(random.choice(["utf-8"] * 9 + ["utf-16"]))
    return {"notice": mutated_bytes(random, data) if random.random() < 0.1 else data}


def read_notices(folder):
    try:
        notices = [reading.parse(each) for each in reading.split((folder / "notice").read_bytes())]
    except UnreadableNotice:
        return False
    messages = [Message(notice, NoticeStatus(str(number), "")) for number, notice in enumerate(notices)]
    assert len(reconcile(messages, ReferenceFacts(LISTINGS, {}, {}), ()).statuses) == len(messages)
    return True
