"""What a call raises."""

from indexledger.client._types import Result


class ApiError(Exception):
    """`status` is the name of a gRPC status code, such as NOT_FOUND."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"


class Refused(ApiError):
    """A submission was not accepted. `result` has every problem, and the levels that it would move."""

    def __init__(self, status: str, message: str, result: Result) -> None:
        super().__init__(status, message)
        self.args, self.result = (status, message, result), result
