"""indexledger token: make a token for the gRPC API."""

import argparse
from pathlib import Path

from indexledger.cli.status_codes import DONE, CommandError
from indexledger.publisher.api.access import OPERATOR, READER, BadTokens, add_token


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It prints the token, which is kept nowhere, and adds its hash to the file."
    parser.add_argument("name", metavar="NAME", help="the person or system that will hold it, as the journal names it")
    parser.add_argument("--role", required=True, choices=(READER, OPERATOR))
    parser.add_argument("--file", required=True, type=Path, help="the server's tokens file, made if absent")


def execute(args: argparse.Namespace) -> int:
    try:
        print(add_token(args.file, args.name, args.role))
    except BadTokens as error:
        raise CommandError(str(error)) from error
    return DONE
