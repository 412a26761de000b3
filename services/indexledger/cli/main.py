"""The `indexledger` command. It imports only the command that was asked for."""

import argparse
import gc
import io
import logging
import os
import platform
import sys
from collections.abc import Sequence
from importlib import import_module

from indexledger.cli.status_codes import REFUSED, CommandError
from indexledger.eventlog.api import LogError
from indexledger.terminal import printable

# Each command's package, and its summary.
COMMANDS = {
    "demo": ("operator", "run every index on a simulated market"),
    "run": ("operator", "load a feed, close its days and write the results"),
    "check": ("operator", "say how a feed reads and what it can start; writes nothing"),
    "init": ("operator", "write a template feed"),
    "notices": ("operator", "list corporate-action notices: applied, held and ignored"),
    "preview": ("operator", "say what a review would do if today were its cut-off; writes nothing"),
    "report": ("auditor", "write a store's history as one HTML page"),
    "compare": ("auditor", "compare levels with official ones"),
    "audit": ("auditor", "check the hash chains and recalculate every result"),
    "verify": ("auditor", "recompute every level and divisor with an independent checker"),
    "explain": ("auditor", "explain a divisor change, a level or a review outcome"),
    "restate": ("operator", "restate the results that a later version of the calculation corrects"),
    "export": ("auditor", "copy a history into one embedded store"),
    "import": ("auditor", "restore an exported history into an empty log"),
    "serve": ("deployment", "answer gRPC queries over an embedded store"),
    "query": ("consumer", "ask a server, or a store, for levels, compositions and more"),
    "token": ("deployment", "make a token for the gRPC API"),
    "keygen": ("deployment", "make a key pair for signing checkpoints"),
    "watch": ("consumer", "show live levels in the terminal"),
    "live": ("operator", "play a simulated session, or control a live one"),
    "service": ("deployment", "run one of the five services on Kafka"),
    "status": ("operator", "say how far each family and service has got"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Without `argv` it is the program, and sets the process up to suit itself."""
    # A back-fill holds millions of objects and makes almost no cycles: at the default threshold the collector
    # would take a quarter of its time.
    gc.set_threshold(200_000, 20, 50)
    if argv is not None:
        return _main(list(argv))
    if sys.argv[1:2] in (["run"], ["audit"]):
        # These end soon enough to do without it.
        gc.disable()
    if sys.argv[1:2] == ["run"]:
        # `run` explains a stopped day itself, and in full.
        logging.getLogger("indexledger.calculator.service").disabled = True
    # No sum here is long enough for OpenBLAS's threads, which spin while they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if platform.machine() == "x86_64" and "NPY_ENABLE_CPU_FEATURES" not in os.environ:
        # Nor is any long enough for AVX-512, which slows some processors down for a while after each use.
        os.environ.setdefault("NPY_DISABLE_CPU_FEATURES", "X86_V4")
    # With huge pages, polars takes far fewer page faults on a large file.
    os.environ.setdefault("POLARS_THP", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A path may hold bytes that are no text, and naming it must not fail work that has been done.
        sys.stdout.reconfigure(errors="backslashreplace")
    status = _main(sys.argv[1:])
    # What is left goes with the process, and need not be searched for cycles first.
    gc.freeze()
    return status


def _main(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="indexledger", description="Calculate and administer equity indices.")
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, (package, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = import_module(f"indexledger.cli.{package}.{name}_command")
            module.configure(command)
            command.set_defaults(execute=module.execute)
    args = parser.parse_args(words)
    if args.version:
        print("indexledger", import_module("importlib.metadata").version("indexledger"))
        if import_module("indexledger.compiled").missing():
            print("It was installed without a compiler, so it is slower. The results are the same.", file=sys.stderr)
        return 0
    if "execute" not in args:
        parser.print_help()
        return REFUSED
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
        print(*map(printable, f"indexledger: {error}".split("\n")), sep="\n", file=sys.stderr)
        return error.status if isinstance(error, CommandError) else REFUSED
    except UnicodeEncodeError as error:
        print(f"indexledger: {printable(error.object)[:200]} cannot be written in {error.encoding}", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        return 130
    return status
