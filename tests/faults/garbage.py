"""Records that no service can accept, for each topic that outsiders write to."""

from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.v1.live_pb2 import OperatorControl, Tick, Trade
from indexledger.v1.submission_pb2 import Part
from tests.support import notices

INPUTS = (topics.SUBMISSIONS, topics.ACTIONS, topics.ISO_NOTICES, topics.TICKS)
KEY = "garbage"


def garbage(topic, random):
    # No protobuf field has wire type 7, so this parses as no message.
    noise = b"\x0f" + random.randbytes(random.randrange(300))
    name = f"{KEY}-{random.getrandbits(64):x}"
    unsound_parts = [
        Part(submission=name, section=1, sections=1, number=3, count=2),
        Part(submission=name, section=1, sections=1, number=0, count=1, chunk=noise),
    ]
    messages = {
        topics.SUBMISSIONS: unsound_parts,
        topics.ACTIONS: unsound_parts,
        topics.TICKS: [Tick(trade=Trade(id="A", time=1, price="-1")), Tick(control=OperatorControl(action=name))],
    }
    values = [b"", noise, *(message.SerializeToString() for message in messages.get(topic, ()))]
    if topic == topics.ISO_NOTICES:
        values += [notices.dividend()[:90], notices.xml_dividend()[:-20]]
    return Outgoing(topic, KEY, random.choice(values))
