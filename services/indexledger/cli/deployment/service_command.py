"""`indexledger service NAME`: one of the five services, as a Faust worker on Kafka."""

import argparse

from indexledger.cli.status_codes import CommandError
from indexledger.host.service_names import SERVICES
from indexledger.settings import Settings, SettingsError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=list(SERVICES), metavar="NAME", help=", ".join(SERVICES))
    parser.epilog = "Settings come from INDEXLEDGER_* variables. It runs until SIGTERM (status 0) or an error (1)."


def execute(args: argparse.Namespace) -> int:
    from indexledger.host.deployed import deployed_service
    from indexledger.host.process import run_service

    try:
        settings = Settings.load()
    except SettingsError as error:
        raise CommandError(str(error)) from None
    return run_service(args.name, lambda: deployed_service(args.name, settings), settings)
