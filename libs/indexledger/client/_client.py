"""The client: a connection, the level stream and the commands."""

import datetime as dt
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

from indexledger.client._errors import ApiError, Refused
from indexledger.client._queries import Day, Queries, day
from indexledger.client._subscription import Subscription
from indexledger.client._types import Level, Proposal, Result, ReviewPreview, read
from indexledger.v1 import api_operator_pb2 as operator
from indexledger.v1 import api_pb2 as pb
from indexledger.v1.submission_pb2 import Document

DEFAULT_ADDRESS = "127.0.0.1:50051"
_COMMAND_SECONDS = 600
Row = Mapping[str, str | int | bool | Decimal | dt.date | None]


class Client(Queries):
    """A connection to a server. It may be shared between threads. Every failed call raises ApiError.

    What is left out comes from INDEXLEDGER_SERVER, INDEXLEDGER_TOKEN and INDEXLEDGER_TLS_CA. `tls` is True for the
    usual authorities, or the file of your own, or False; by default only a loopback address goes without.
    `timeout` is for one query or page, in seconds.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        tls: bool | str | os.PathLike[str] | None = None,
        timeout: float = 30,
    ) -> None:
        from indexledger.client._channel import Channel

        self.address = address or os.environ.get("INDEXLEDGER_SERVER") or DEFAULT_ADDRESS
        token = os.environ.get("INDEXLEDGER_TOKEN", "") if token is None else token
        tls = os.environ.get("INDEXLEDGER_TLS_CA") or None if tls is None else tls
        self._channel = Channel(self.address, token.strip(), tls)
        self._closed = threading.Event()
        super().__init__(partial(self._channel.call, timeout=timeout))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """It also ends the client's streams, in whichever thread they are being read."""
        self._closed.set()
        self._channel.close()

    def stream(
        self,
        *codes: str,
        after: int | None = None,
        patience: float = 300,
        on_trouble: Callable[[str], None] | None = None,
    ) -> Generator[Level, None, None]:
        """Levels of the series named, or of all, each once and in order: from this call on, or after a `sequence`.

        If the connection is lost, the server falls silent or the server cannot read its log, the stream waits and
        resumes, for up to `patience` seconds. `on_trouble` is called with the reason, and with "" once all is well.
        """
        request = pb.StreamLevelsRequest(codes=codes, after_sequence=after)
        responses = Subscription(self._channel, self._closed, patience, on_trouble).responses(request)
        # The server answers at once with the starting position, so a wrong code or a missing server raises here.
        next(responses, None)
        return (read(Level, level) for response in responses for level in response.levels)

    def submit(
        self,
        key: str,
        files: str | os.PathLike[str] | Mapping[str, str | bytes] | None = None,
        *,
        actions: Iterable[Row] = (),
        notices: Mapping[str, str | bytes] | None = None,
        cancelled_actions: Iterable[str] = (),
        decisions: Iterable[Row] = (),
        close: bool = False,
        through: Day = None,
        launch: bool | Iterable[str] = False,
        start: Day = None,
        reviews: bool = True,
        replace: bool = False,
        restate: str = "",
        dry_run: bool = False,
        by: str = "",
        checks: Literal["", "warn", "strict"] = "",
        accept: str = "",
        allow_future: bool = False,
    ) -> Result:
        """Returns after the commit, or raises Refused. A repeat with the same idempotency `key` adds nothing.

        `files` is a feed folder, one of its files, or their contents by name. Actions and decisions are rows with the
        columns of their feed files. `launch` names the indices to start, or is True for all that can. `accept` is the
        reason to publish the days that are held. A held day raises nothing: look at the result's `holds`.
        """
        if not launch and (start or not reviews):
            raise ValueError("start and reviews say how to launch, so they need launch")
        named = () if isinstance(launch, bool) else _words(launch)
        rows: dict[str, Any] = {"actions": map(_fields, actions), "decisions": map(_fields, decisions)}
        request = operator.SubmitRequest(
            idempotency_key=key,
            files=_documents(files),
            notices=_documents(notices),
            cancelled_actions=_words(cancelled_actions),
            close=close,
            through=day(through),
            launch=operator.LaunchOrder(indices=named, start=day(start), no_reviews=not reviews) if launch else None,
            replace=replace,
            restate=restate,
            dry_run=dry_run,
            by=by,
            checks=checks,
            accept=accept,
            allow_future=allow_future,
            **{name: list(each) for name, each in rows.items()},
        )
        try:
            return self._command("Submit", request)
        except ApiError as error:
            if dry_run or not error.message.startswith("refused"):
                raise
            # A status has room for a few dozen problems, as text. A dry run gives them all, as data.
            request.dry_run = True
            raise Refused(error.status, error.message, self._command("Submit", request)) from None

    def proposals(self) -> list[Proposal]:
        """The submissions that wait for a second operator."""
        return [read(Proposal, each) for each in self._call("ListProposals", operator.ListProposalsRequest()).proposals]

    def approve(self, proposal_id: str) -> Result:
        return self._command("ApproveProposal", operator.ApproveProposalRequest(proposal_id=proposal_id))

    def preview_review(self, code: str, kind: Literal["", "annual", "quarterly"] = "") -> ReviewPreview:
        """What a review would select if the last closed day were its cut-off. It is for operators, and writes nothing.

        Without `kind`, it assumes the next review to take effect.
        """
        request = operator.PreviewReviewRequest(code=code, kind=kind)
        return read(ReviewPreview, self._channel.call("PreviewReview", request, _COMMAND_SECONDS))

    def _command(self, rpc: str, request: operator.SubmitRequest | operator.ApproveProposalRequest) -> Result:
        return read(Result, self._channel.call(rpc, request, _COMMAND_SECONDS).result)


def _words(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _fields(row: Row) -> dict[str, str | bool]:
    def spelled(value: object) -> str | bool:
        if isinstance(value, bool):
            return value
        return day(value) if isinstance(value, dt.date) else f"{value:f}" if isinstance(value, Decimal) else str(value)

    return {name: spelled(value) for name, value in row.items() if value not in (None, "")}


def _documents(given: str | os.PathLike[str] | Mapping[str, str | bytes] | None) -> list[Document]:
    files = given.items() if isinstance(given, Mapping) else () if given is None else _files(Path(given))
    return [Document(name=name, content=data.encode() if isinstance(data, str) else data) for name, data in files]


def _files(path: Path, prefix: str = "") -> Iterator[tuple[str, bytes]]:
    """Hidden files stay behind, as the feed reader ignores them."""
    for each in sorted(path.iterdir()) if path.is_dir() else [path]:
        if each.is_dir() and not each.name.startswith("."):
            yield from _files(each, f"{prefix}{each.name}/")
        elif not each.name.startswith("."):
            yield prefix + each.name, each.read_bytes()
