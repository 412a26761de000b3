"""Why a session cannot be played, controlled or replayed."""


class SessionError(Exception):
    """The request is refused. The message is fit to show to an operator."""


class NotCalculated(SessionError):
    """The request was taken, but an index cannot be calculated."""
