"""PreviewReview of OperatorService."""

import threading
from collections.abc import Callable

from google.protobuf.json_format import ParseDict

from indexledger.display.review_preview import preview_data
from indexledger.methodology.review.preview import KINDS, NoPreview, ReviewPreview, UnknownIndex
from indexledger.publisher.api import limits
from indexledger.publisher.api.access import Caller
from indexledger.publisher.api.errors import CallError
from indexledger.publisher.api.fields import code_of
from indexledger.v1 import api_operator_pb2 as pb


class ReviewPreviews:
    """`source` takes a code and a kind of review."""

    def __init__(self, source: Callable[[str, str], ReviewPreview]) -> None:
        self._source = source
        self._slots = threading.BoundedSemaphore(limits.PREVIEWS)

    def preview_review(self, request: pb.PreviewReviewRequest, caller: Caller) -> pb.PreviewReviewResponse:
        caller.require_operator("the preview of a review")
        code = code_of(request.code)
        if request.kind and request.kind not in KINDS:
            raise CallError("INVALID_ARGUMENT", f"kind: give {' or '.join(KINDS)}, or leave it out")
        if not self._slots.acquire(blocking=False):
            raise CallError("RESOURCE_EXHAUSTED", f"{limits.PREVIEWS} previews are under way, which is the limit")
        try:
            return ParseDict(preview_data(self._source(code, request.kind)), pb.PreviewReviewResponse())
        except UnknownIndex as error:
            raise CallError("NOT_FOUND", str(error)) from error
        except NoPreview as error:
            raise CallError("FAILED_PRECONDITION", str(error)) from error
        finally:
            self._slots.release()
