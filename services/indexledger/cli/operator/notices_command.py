"""`indexledger notices`: what became of each corporate-action notice."""

import argparse
import datetime as dt
import json
import sys
from collections import Counter

from indexledger.cli.status_codes import DONE, CommandError
from indexledger.eventlog.codec import Malformed
from indexledger.host.store import open_store
from indexledger.iso.messages import STATES, NoticeStatus, read_statuses
from indexledger.terminal import printable, table

_COLUMNS = ("state", "id", "isin", "event", "date", "reference", "name", "reason")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--store", required=True, help="a local path, or kafka://HOST:PORT")
    parser.add_argument("--state", action="append", choices=STATES, help="only notices in this state; may be repeated")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument("--show", metavar="NAME", help="print the message with this name or digest, as it came")


def execute(args: argparse.Namespace) -> int:
    with open_store(args.store) as store:
        try:
            statuses = list(read_statuses(store.log).values())
        except Malformed as error:
            raise CommandError(f"the store's record of notices is damaged: {error}") from error
    statuses = sorted((each for each in statuses if not args.state or each.state in args.state), key=_urgency)
    if args.show is not None:
        _show(statuses, args.show)
    elif args.json:
        columns = (*_COLUMNS, "action_id", "digest")
        print(json.dumps([{column: _text(each, column) for column in columns} for each in statuses], indent=2))
    else:
        _print_table(statuses)
    return DONE


def _urgency(status: NoticeStatus) -> tuple[int, bool, dt.date, str, int]:
    rank = STATES.index(status.state) if status.state in STATES else len(STATES)
    return rank, not status.id, status.date or dt.date.min, status.name, status.arrival


def _text(status: NoticeStatus, column: str) -> str:
    return str(getattr(status, column) or "")


def _print_table(statuses: list[NoticeStatus]) -> None:
    rows = [[_text(status, column) or "-" for column in _COLUMNS] for status in statuses]
    if rows:
        print(*table([_COLUMNS, *rows]), sep="\n")
    counts = Counter(status.state for status in statuses)
    print(", ".join(f"{count} {state}" for state, count in counts.items()) or "no notices")


def _show(statuses: list[NoticeStatus], name: str) -> None:
    found = [status for status in statuses if name in (status.name, status.digest)]
    if not found:
        raise CommandError(f"no notice has the name or digest {name!r}")
    content = max(found, key=lambda status: status.arrival).content
    if sys.stdout.isatty():
        print("\n".join(map(printable, content.decode(errors="replace").expandtabs().splitlines())))
    else:
        sys.stdout.buffer.write(content)
