"""A SubmitRequest as a Submission. Files go through the one feed reader."""

import datetime as dt
import re
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Any, get_args

import msgspec
from google.protobuf import text_format
from google.protobuf.message import Message
from msgspec.structs import replace

from indexledger.display.close_summary import Sources
from indexledger.eventlog.codec import from_message
from indexledger.eventlog.messages import Document, Problem, Request, Source, Submission
from indexledger.methodology.model.events import Hold
from indexledger.methodology.model.rows import Action, Decision
from indexledger.publisher.api import limits
from indexledger.publisher.api.errors import CallError
from indexledger.publisher.api.fields import date_fault, date_of
from indexledger.v1 import submission_pb2
from indexledger.v1.api_operator_pb2 import SubmitRequest

_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_NAME_PART = re.compile(r"[^./\\:\x00-\x1f][^/\\:\x00-\x1f]{0,199}")
_FOLDER_DEPTH = 4


def submission_of(request: SubmitRequest, author: str) -> Submission:
    """A decision that names no author gets that of the request."""
    through, start = date_of(request.through, "through"), date_of(request.launch.start, "launch.start")
    launch = request.HasField("launch")
    if not request.close and (launch or through):
        raise CallError("INVALID_ARGUMENT", "launch and through need close: true")
    lists = request.files, request.actions, request.notices, request.cancelled_actions, request.decisions
    if not (request.close or request.checks or request.accept or any(lists)):
        raise CallError("INVALID_ARGUMENT", "there is nothing to submit")
    if len(request.files) + len(request.notices) > limits.FILES:
        raise CallError("RESOURCE_EXHAUSTED", f"a submission may have up to {limits.FILES} files and notices")
    submission, given = _read_files(request.files) if request.files else (Submission(), ())
    for decision in request.decisions:
        decision.by = decision.by or author
    submission = _with_rows(submission, "actions", Action, request.actions)
    submission = _with_rows(submission, "decisions", Decision, request.decisions)
    notices = (Document(each.name or f"notice {n}", each.content) for n, each in enumerate(request.notices, 1))
    return replace(
        submission,
        by=author,
        notices=(*submission.notices, *notices),
        cancelled_actions=tuple(request.cancelled_actions),
        request=Request(
            close=request.close,
            through=through,
            launch=launch,
            indices=tuple(request.launch.indices),
            start=start,
            reviews=not request.launch.no_reviews if launch else None,
            replace=tuple(sorted(given)) if request.replace else (),
            restate=request.restate.strip(),
            checks=request.checks,
            accept=request.accept,
            allow_future=request.allow_future,
        ),
    )


def sources_in(request: SubmitRequest, submission: Submission, holds: Collection[Hold]) -> Sources:
    """The file and row of each held input that the request has. Its files are read again to find a close."""
    if not holds:
        return {}
    from indexledger.feed.hold_sources import hold_sources
    from indexledger.feed.options import NO_OPTIONS

    with _as_folder(request.files) as (scratch, _):
        return hold_sources(holds, submission, Path(scratch) if submission.closes else None, NO_OPTIONS)


def contents(request: SubmitRequest) -> list[str]:
    """What an approver is asked to approve."""
    documents = (*request.files, *request.notices)
    lines = [f"{each.name} sha256:{sha256(each.content).hexdigest()}" for each in documents]
    rest = SubmitRequest()
    rest.CopyFrom(request)
    for field in ("files", "notices", "actions", "decisions", "idempotency_key", "restate", "by"):
        rest.ClearField(field)
    rows = [*(("action", each) for each in request.actions), *(("decision", each) for each in request.decisions)]
    texts = ((name, text_format.MessageToString(row, as_one_line=True)) for name, row in [*rows, ("options", rest)])
    return lines + [f"{name} {text}" for name, text in texts if text]


def _read_files(files: Sequence[submission_pb2.Document]) -> tuple[Submission, tuple[str, ...]]:
    # The feed reader imports polars, which a server that only answers queries does not need.
    from indexledger.feed.folder import read_feed

    with _as_folder(files) as (scratch, unwritten):
        feed = read_feed(Path(scratch))

    def located(problems: Sequence[Problem]) -> tuple[Problem, ...]:
        """Remove the temporary folder's path, which would make a repeated submission differ from the first."""
        return tuple(
            replace(each, cause=each.cause.replace(scratch, "files"), file=each.file.replace(scratch, "files"))
            for each in problems
        )

    read = feed.submission
    skipped = [Problem("not read: trades go to the ticks topic", feed.ticks_name)] if feed.ticks else []
    problems, notes = (*unwritten, *located(read.problems)), (*skipped, *located(read.notes))
    return replace(read, problems=problems, notes=notes), feed.given


@contextmanager
def _as_folder(files: Sequence[submission_pb2.Document]) -> Iterator[tuple[str, list[Problem]]]:
    """A temporary feed folder, and a problem for each file that could not be put in it."""
    with tempfile.TemporaryDirectory(prefix="indexledger-") as scratch:
        yield scratch, [problem for file in files for problem in _write(Path(scratch), file)]


def _write(folder: Path, file: submission_pb2.Document) -> Iterator[Problem]:
    parts = file.name.split("/")
    if len(parts) > _FOLDER_DEPTH or not all(map(_NAME_PART.fullmatch, parts)):
        yield Problem(f"{file.name[:80]!r} is not a name inside a feed folder, such as prices.csv or indices/a.toml")
        return
    path = folder.joinpath(*parts)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as written:
            written.write(file.content)
    except (FileExistsError, NotADirectoryError):
        yield Problem("another file or folder of the submission has this name", file.name)
    except OSError as error:
        raise CallError("UNAVAILABLE", f"the server cannot hold {file.name}: {error.strerror}") from error


def _with_rows(submission: Submission, table: str, kind: type[Any], messages: Sequence[Message]) -> Submission:
    rows, numbers, problems = [], [], list(submission.problems)
    for number, message in enumerate(messages, 1):
        mistakes = [Problem(cause, table, number, field) for field, cause in _mistakes(kind, message)]
        problems += mistakes
        if not mistakes:
            rows.append(from_message(kind, message))
            numbers.append(number)
    return replace(
        submission,
        tables=replace(submission.tables, **{table: (*getattr(submission.tables, table), *rows)}),
        sources=(*submission.sources, *([Source(table, table, tuple(numbers))] if rows else [])),
        problems=tuple(problems),
    )


def _mistakes(kind: type[Any], message: Message) -> Iterator[tuple[str, str]]:
    """The mistakes that prevent a row from being decoded. The services check everything else."""
    for field in msgspec.structs.fields(kind):
        types, text = get_args(field.type) or (field.type,), getattr(message, field.name)
        if not text:
            if field.type in (dt.date, Decimal):
                yield field.name, "it is needed"
        elif Decimal in types and not _NUMBER.fullmatch(text):
            yield field.name, f"{text[:40]!r} is not a plain decimal number, such as 1.25"
        elif dt.date in types and (fault := date_fault(text)):
            yield field.name, fault
