"""indexledger serve: answer gRPC queries over an embedded store."""

import argparse
import signal
import threading

from indexledger.cli.status_codes import DONE, CommandError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "TLS, tokens and Redis are set by INDEXLEDGER_* variables: see docs/security.md."
    parser.add_argument("--store", required=True, help="a local path")
    parser.add_argument("--host", help="the address to listen on (default: 127.0.0.1)")
    parser.add_argument("--port", type=int, help="the port, or 0 for any free one (default: 50051)")
    parser.add_argument("--read-only", action="store_true", help="refuse commands")


def execute(args: argparse.Namespace) -> int:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, *([signal.SIGHUP] if hasattr(signal, "SIGHUP") else [])):
        if signal.getsignal(number) is not signal.SIG_IGN:
            # Set the event on another thread, because the signal may arrive while this thread holds the event's lock.
            signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())

    from indexledger.eventlog.chain import BrokenChain
    from indexledger.eventlog.codec import Malformed
    from indexledger.host.logs import configure_logs
    from indexledger.host.publishing import serve
    from indexledger.host.store import open_store
    from indexledger.settings import Settings, SettingsError

    def announce(address: str) -> None:
        print(f"Serving {args.store} on {address}", flush=True)

    given = {"grpc_host": args.host, "grpc_port": args.port}
    try:
        settings = Settings.load(**{name: value for name, value in given.items() if value is not None})
        configure_logs("serve", settings)
        with open_store(args.store) as store:
            serve(store, settings, stop, announce, args.read_only)
    except SettingsError as error:
        raise CommandError(str(error)) from error
    except (BrokenChain, Malformed) as error:
        raise CommandError(f"{args.store} is damaged: {error}") from error
    return DONE
