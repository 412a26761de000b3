"""The corporate-action service: it stands between those who submit actions and reference data."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence

from indexledger.corporate_actions.checking import check, section
from indexledger.log import topics
from indexledger.log.api import Commit, Log, Outgoing, Record
from indexledger.notices.messages import ActionPosition
from indexledger.wire import parts
from indexledger.wire.codec import Malformed, decode, encode
from indexledger.wire.messages import Problem, Rejection

POSITIONS = "indexledger.action-positions"


class CorporateActions:
    name = "corporate-actions"

    def recover(self, log: Log) -> Mapping[str, int]:
        log.claim(self.name)
        last = deque(log.read(POSITIONS), maxlen=1) if POSITIONS in topics.TRANSIENT else None
        position = decode(ActionPosition, last[0].value) if last else ActionPosition()
        self._assembler = parts.Assembler()
        self._next = position.actions
        return {topics.ACTIONS: position.open_from}

    def handle(self, records: Sequence[Record]) -> Iterable[Commit]:
        for record in records:
            output = self._take(record)
            if output and record.offset >= self._next:
                self._next = record.offset + 1
                position = ActionPosition(self._next, open_from=self._assembler.resume_offset(self._next))
                if POSITIONS in topics.TRANSIENT:
                    output.append(Outgoing(POSITIONS, self.name, encode(position)))
                yield Commit(self.name, output)

    def _take(self, record: Record) -> list[Outgoing]:
        try:
            part = parts.read_part(record)
            if part.section != parts.ACTIONS:
                raise Malformed(f"section {part.section} belongs on {topics.SUBMISSIONS}")
        except Malformed as error:
            return [self._rejection(record, error)]
        rejections = []
        try:
            submission = self._assembler.add(part, record.offset, sections=1)
            if submission is None:
                return []
            actions, problems = check(submission)
            problems += [Problem("notices cannot be read yet", document.name) for document in submission.notices]
            answer = section(actions, submission.cancelled_actions, problems)
        except Malformed as error:
            rejections = [self._rejection(record, error)]
            answer = section([], problems=[Problem(f"the actions cannot be read: {error}")])
        return rejections + parts.section(topics.SUBMISSIONS, part.submission, parts.ACTIONS, part.sections, answer)

    def _rejection(self, record: Record, error: Exception) -> Outgoing:
        rejection = Rejection(self.name, record.topic, record.offset, str(error))
        return Outgoing(topics.REJECTIONS, self.name, encode(rejection))
