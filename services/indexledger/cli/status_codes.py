"""Exit statuses."""

DONE = 0
DIFFERENT = 1
REFUSED = 2
NOT_CALCULATED = 3


class CommandError(Exception):
    """Ends a command with a message and a status, and no traceback."""

    def __init__(self, message: str, status: int = REFUSED) -> None:
        super().__init__(message)
        self.status = status
