"""What an operator should know of a session."""

from collections.abc import Iterator
from itertools import islice

from indexledger.methodology.intraday.hours import in_paris
from indexledger.methodology.intraday.session import Session

_MAX_LISTINGS = 50


def session_remarks(session: Session) -> Iterator[str]:
    if not session.is_over and session.silent(session.clock).any():
        last = session.tape.last_trade_time
        since = f"since {in_paris(last):%H:%M:%S}" if last else "today"
        yield f"no trade has come {since}, so levels are indicative and no index opens: check the feed"
    set_aside = session.set_aside()
    for name, price in islice(set_aside.items(), _MAX_LISTINGS):
        yield f"{name} at {price:f} is set aside as outside its price band: `indexledger live confirm` accepts it"
    if len(set_aside) > _MAX_LISTINGS:
        yield f"{len(set_aside) - _MAX_LISTINGS} more listings are set aside"
    for code in session.too_large():
        yield f"the level of {code} is too large to publish: cancel the wrong trades"
    for code, action in session.interruptions().items():
        yield f"{code} is interrupted by an operator: {action}"
    yield from session.never_opened()
