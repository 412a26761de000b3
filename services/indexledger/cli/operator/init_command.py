"""indexledger init: write a template feed."""

import argparse
import shlex
from pathlib import Path

from indexledger.cli.status_codes import DONE, CommandError
from indexledger.feed.template import INDEX, template_files


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "feed", type=Path, nargs="?", default=Path("feed"), metavar="FEED", help="a new or empty folder (default: feed)"
    )


def execute(args: argparse.Namespace) -> int:
    folder: Path = args.feed
    if folder.exists() and (not folder.is_dir() or any(not path.name.startswith(".") for path in folder.iterdir())):
        raise CommandError(f"{folder} exists and is not an empty folder; nothing was written")
    for name, text in template_files().items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    feed = shlex.quote(str(folder))
    print(f"Wrote a feed of simulated data to {folder}. Next:")
    print(f"  indexledger check {feed} --index {INDEX}")
    print(f"  indexledger run {feed} --index {INDEX} --store store --out results")
    return DONE
