"""indexledger watch: the latest levels in the terminal, as they come."""

import argparse
import queue
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress

from rich.console import Console
from rich.live import Live

from indexledger.cli.status_codes import DONE, CommandError
from indexledger.client import ApiError, Client, Level
from indexledger.display.level_board import LevelBoard
from indexledger.terminal import printable

_REDRAW_SECONDS = 0.25


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("codes", nargs="*", metavar="CODE", help="any code of a series (default: every price series)")
    parser.add_argument("--all", action="store_true", help="return and decrement series too")
    parser.add_argument("--once", action="store_true", help="print the table and stop")
    parser.add_argument("--server", metavar="HOST:PORT", help="default: INDEXLEDGER_SERVER, else 127.0.0.1:50051")
    parser.epilog = "Into a pipe it writes a line for each level. INDEXLEDGER_TOKEN and INDEXLEDGER_TLS_CA are read."


def execute(args: argparse.Namespace) -> int:
    try:
        client = Client(args.server)
    except ValueError as error:
        raise CommandError(str(error)) from None
    try:
        with client:
            _watch(client, LevelBoard(client, args.codes, args.all), args.codes, args.once)
    except ApiError as error:
        hint = " Start one with `make up` or `indexledger serve`." * ("failed to connect" in error.message)
        raise CommandError(f"{error.message}{hint}") from None
    return DONE


def _watch(client: Client, board: LevelBoard, codes: list[str], once: bool) -> None:
    console = Console()

    def on_trouble(trouble: str) -> None:
        board.trouble = trouble
        if not console.is_terminal:
            print(f"indexledger: {printable(trouble) or 'the stream has resumed'}", file=sys.stderr, flush=True)

    # Subscribe first, so that nothing falls between the latest levels and the stream.
    levels = () if once else client.stream(*codes, on_trouble=on_trouble)
    if not (once or console.is_terminal):
        for level in filter(board.shows, levels):
            status = f"{level.status} corrected" if level.corrected else level.status
            print((level.time or level.date).isoformat(), level.series, level.level or "-", status, flush=True)
        return
    board.load()
    if once:
        console.print(board.table(console.width))
        return
    received: queue.Queue[Level | Exception] = queue.Queue(100_000)
    threading.Thread(target=_listen, args=(filter(board.shows, levels), received), daemon=True).start()
    with suppress(KeyboardInterrupt), Live(console=console, auto_refresh=False) as screen:
        while True:
            screen.update(board.table(console.width), refresh=True)
            time.sleep(_REDRAW_SECONDS)
            for _ in range(received.qsize()):
                if isinstance(item := received.get(), Exception):
                    raise item
                board.take(item)


def _listen(levels: Iterable[Level], received: "queue.Queue[Level | Exception]") -> None:
    try:
        for level in levels:
            received.put(level)
    except Exception as error:
        received.put(error)
