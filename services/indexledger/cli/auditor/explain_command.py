"""indexledger explain: why a divisor changed, what moved a level, why a company is in or out at a review."""

import argparse
from collections.abc import Sequence
from textwrap import fill

from indexledger.cli.request_options import iso_date
from indexledger.cli.status_codes import DONE, CommandError
from indexledger.cli.stored_results import stored_results
from indexledger.explain import (
    Explanation,
    ListingNames,
    as_json,
    as_text,
    explain_divisor,
    explain_level,
    explain_review,
)
from indexledger.explain.day import refusing_huge_numbers
from indexledger.explain.provenance import provenance
from indexledger.projections import History, NotFound
from indexledger.terminal import printable

_TOP = 15


def configure(parser: argparse.ArgumentParser) -> None:
    questions = parser.add_subparsers(dest="question", required=True, metavar="QUESTION")

    def question(name: str, summary: str, date: str, more: Sequence[tuple[str, str]] = ()) -> argparse.ArgumentParser:
        command = questions.add_parser(name, help=summary, description=summary)
        add = command.add_argument
        add("code", metavar="CODE", help="a series: its mnemonic, ISIN, Bloomberg code, Reuters code or name")
        for argument, meaning in more:
            add(argument, metavar=argument.upper(), help=meaning)
        add("date", nargs="?", type=iso_date, metavar="DATE", help=date)
        add("--store", required=True, help="a local path or kafka://HOST:PORT")
        add("--first-published", action="store_true", help="as the day first went out, before any restatement")
        add("--known-at", type=_count, metavar="EVENT", help="as known at this event of the family's ledger")
        add("--json", action="store_true", help="answer in JSON")
        return command

    question("divisor", "why the divisor changed on a day", "default: the day of its last change")
    level = question("level", "what moved a level, company by company", "default: the last closed day")
    level.add_argument("--top", type=_count, default=_TOP, metavar="N", help=f"companies listed ({_TOP}; 0 for all)")
    company = [("company", "its id, ISIN, alias or name")]
    question("review", "why a company is in or out", "any day from the review's cut-off on (default: last)", company)


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def execute(args: argparse.Namespace) -> int:
    with stored_results(args.store) as (log, history):
        listings, family = ListingNames.load(log), _family(history, args.code)
        known_at = None if args.known_at is None else {family: args.known_at}
        try:
            with refusing_huge_numbers():
                answer = _answer(history.view(first_published=args.first_published, known_at=known_at), listings, args)
                text = as_text(answer, listings.names, getattr(args, "top", 0) or None)
        except NotFound as error:
            raise CommandError(str(error)) from error
    if args.json:
        print(as_json(answer))
        return DONE
    print(*map(printable, text.split("\n")), sep="\n")
    for line in provenance(history, answer, args.first_published, args.known_at):
        print(fill(printable(line), 116, break_on_hyphens=False))
    return DONE


def _family(history: History, code: str) -> str:
    try:
        return history.family(code)
    except NotFound as error:
        raise CommandError(f"{error}; the indices of this store are {', '.join(history.indices())}") from error


def _answer(history: History, listings: ListingNames, args: argparse.Namespace) -> Explanation:
    if args.question == "review":
        return explain_review(history, args.code, listings.find(args.company), args.date)
    return (explain_level if args.question == "level" else explain_divisor)(history, args.code, args.date)
