"""indexledger keygen: make a key pair for signing checkpoints."""

import argparse
from pathlib import Path

from indexledger.cli.status_codes import DONE
from indexledger.results.signing_keys import make_key_pair


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It writes FILE, which only you can read, and the public key FILE.pub. It overwrites neither."
    parser.add_argument("file", type=Path, metavar="FILE", help="where to write the private key")


def execute(args: argparse.Namespace) -> int:
    public = Path(f"{args.file}.pub")
    key_id = make_key_pair(args.file, public)
    print(f"Made the key {key_id}. Set INDEXLEDGER_SIGNING_KEY_FILE={args.file} to sign, and give consumers {public}.")
    return DONE
