"""`indexledger service NAME`: one of the five services, as a Faust worker on Kafka."""

import argparse

from indexledger.cli.status_codes import CommandError
from indexledger.host import wiring
from indexledger.settings import Settings, SettingsError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=list(wiring.SERVICES), metavar="NAME", help=", ".join(wiring.SERVICES))
    parser.epilog = "Settings come from INDEXLEDGER_* variables. It runs until SIGTERM (status 0) or an error (1)."


def execute(args: argparse.Namespace) -> int:
    from indexledger.host.process import run_service

    try:
        settings = Settings.load()
    except SettingsError as error:
        raise CommandError(str(error)) from None
    return run_service(args.name, lambda: wiring.build(args.name, settings), settings)
