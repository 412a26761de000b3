"""The `indexledger` command. It imports only the command that was asked for."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from indexledger.cli.status_codes import REFUSED, CommandError
from indexledger.log.api import LogError

COMMANDS = {
    "demo": "run every index on a simulated market",
    "run": "load a feed, close its days and write the results",
    "check": "say how a feed reads and what it can start; writes nothing",
    "init": "write a template feed",
    "notices": "list corporate-action notices: applied, held and ignored",
    "report": "write a store's history as one HTML page",
    "compare": "compare levels with official ones",
    "audit": "check the hash chains and recalculate every result",
    "explain": "explain a divisor change, a level or a review outcome",
    "restate": "restate the results that a later version of the calculation corrects",
    "export": "copy a history into one embedded store",
    "import": "restore an exported history into an empty log",
    "serve": "answer gRPC queries over an embedded store",
    "query": "ask a server, or a store, for levels, compositions and more",
    "token": "make a token for the gRPC API",
    "watch": "show live levels in the terminal",
    "live": "play a simulated session, or control a live one",
    "service": "run one of the five services on Kafka",
    "status": "say how far each family and service has got",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="indexledger", description="Calculate and administer equity indices.")
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = import_module(f"indexledger.cli.{name}_command")
            module.configure(command)
            command.set_defaults(execute=module.execute)
    args = parser.parse_args(words)
    if args.version:
        print("indexledger", import_module("importlib.metadata").version("indexledger"))
        return 0
    if "execute" not in args:
        parser.print_help()
        return REFUSED
    # A back-fill holds millions of objects and makes almost no cycles: at the default threshold the collector
    # would take a quarter of its time.
    gc.set_threshold(200_000, 20, 50)
    return _execute(args)


def _execute(args: argparse.Namespace) -> int:
    try:
        status: int = args.execute(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as `head` does; keep the flush at exit quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (CommandError, LogError, OSError) as error:
        print(f"indexledger: {error}", file=sys.stderr)
        return error.status if isinstance(error, CommandError) else REFUSED
    except KeyboardInterrupt:
        return 130
    return status
