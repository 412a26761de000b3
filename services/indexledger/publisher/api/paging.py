"""Pages of a long answer. A token holds all that the next page needs, so it outlives the server."""

import base64
import datetime as dt
from collections.abc import Iterable
from hashlib import sha256
from typing import TypeVar

import msgspec
from google.protobuf.message import Message

from indexledger.projections.source import FIRST_KEY, Key
from indexledger.publisher.api import limits
from indexledger.publisher.api.errors import CallError
from indexledger.publisher.api.fields import date_of
from indexledger.v1 import api_pb2 as pb

M = TypeVar("M", bound=Message)
PagedRequest = pb.ListLevelsRequest | pb.ListDivisorChangesRequest | pb.ListReviewsRequest | pb.ListWarningsRequest


class _Token(msgspec.Struct, array_like=True):
    question: bytes
    position: dict[str, int]
    date: dt.date
    sequence: int


class Page:
    """`first` and `last` bound the rows still to read. Later pages keep the ledger `position` of the first."""

    def __init__(self, request: PagedRequest | pb.ListIntradayLevelsRequest) -> None:
        if isinstance(request, pb.ListIntradayLevelsRequest):
            self.first = self.last = date_of(request.date, "date")
        else:
            self.first, self.last = date_of(request.first_date, "first_date"), date_of(request.last_date, "last_date")
        if self.first and self.last and self.first > self.last:
            raise CallError("INVALID_ARGUMENT", f"the first date, {self.first}, is after the last, {self.last}")
        if request.page_size > limits.PAGE_SIZE:
            raise CallError("INVALID_ARGUMENT", f"page_size: {request.page_size} is over the limit, {limits.PAGE_SIZE}")
        self._size = request.page_size or limits.DEFAULT_PAGE_SIZE
        view = request.view
        asked = request.DESCRIPTOR.name, request.code, self.first, self.last, view.first_published, view.confidential
        by_cause = ["by_cause"] if isinstance(request, pb.ListWarningsRequest) and request.by_cause else []
        time = [view.known_at_time] if view.known_at_time else []
        self._question = sha256(repr((asked, sorted(view.known_at.items()), *by_cause, *time)).encode()).digest()[:6]
        self.position: dict[str, int] = {}
        self.start = FIRST_KEY
        if request.page_token:
            token = self._read(request.page_token)
            self.position, self.first = token.position, token.date
            self.start = token.date.isoformat(), token.sequence

    def fill(self, rows: Iterable[tuple[Key, M]], position: dict[str, int]) -> tuple[list[M], str]:
        """The page's rows, and the token of the next."""
        taken: list[M] = []
        size = 0
        for key, row in rows:
            if key < self.start:
                continue
            size += row.ByteSize()
            if len(taken) == self._size or (taken and size > limits.PAGE_BYTES):
                token = _Token(self._question, position, dt.date.fromisoformat(key[0]), key[1])
                return taken, base64.urlsafe_b64encode(msgspec.msgpack.encode(token)).decode()
            taken.append(row)
        return taken, ""

    def _read(self, text: str) -> _Token:
        try:
            token = msgspec.msgpack.decode(base64.urlsafe_b64decode(text), type=_Token)
        except (ValueError, msgspec.DecodeError):
            raise CallError("INVALID_ARGUMENT", "page_token: it is not one that this server gave") from None
        if token.question != self._question:
            raise CallError("INVALID_ARGUMENT", "page_token: it belongs to a request with other fields")
        return token
