"""indexledger query: the API's questions, asked of a server or straight of a store."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from indexledger.cli.status_codes import DIFFERENT, DONE, REFUSED, CommandError
from indexledger.client import ApiError, Client, Queries
from indexledger.display.answers import FORMATS, answer_lines


def configure(parser: argparse.ArgumentParser) -> None:
    questions = parser.add_subparsers(dest="question", required=True, metavar="QUESTION")

    def question(name: str, summary: str, *takes: str) -> argparse.ArgumentParser:
        command = questions.add_parser(name, help=summary, description=summary)
        add = command.add_argument
        if "subject" in takes:
            add("subject", choices=("divisor", "level", "review"))
        if "code" in takes:
            add("code", metavar="CODE", help="a series: its mnemonic, ISIN, Bloomberg code, Reuters code or name")
        if "date" in takes:
            add("date", nargs="?", metavar="DATE", help="YYYY-MM-DD (default: the latest)")
        if "span" in takes:
            add("--from", dest="first", metavar="DATE", help="the first day")
            add("--to", dest="last", metavar="DATE", help="the last day")
        _add_common_options(command)
        return command

    question("indices", "every index and its series")
    question("index", "one index, with its ESG disclosure", "code", "date")
    question("latest", "the latest levels").add_argument("codes", nargs="*", metavar="CODE", help="default: all series")
    question("levels", "the official closes of a series", "code", "span")
    intraday = question("intraday", "the levels of a series during one day", "code")
    intraday.add_argument("date", metavar="DATE", help="YYYY-MM-DD")
    composition = question("composition", "the members and their weights", "code", "date")
    composition.add_argument("--moment", choices=("open", "close", "after_close", "next_open"), default="after_close")
    question("pro-forma", "the composition that a review has announced", "code", "date")
    question("divisors", "the first divisor and every change", "code", "span")
    question("reviews", "each company's outcome at the reviews that take effect in a period", "code", "span")
    warnings = question("warnings", "what looked wrong in the inputs, with each cause once", "code", "span")
    warnings.add_argument("--each-day", action="store_true", help="repeat a warning for each day that has it")
    question("holds", "the days that the checks before publication hold")
    question("checkpoint", "a signed checkpoint, in the form in which to keep it", "date")
    explain = question("explain", "why a divisor, a level or a review came out as it did", "subject", "code", "date")
    explain.add_argument("--company", default="", help="for a review: its id, ISIN, alias or name")


def _add_common_options(command: argparse.ArgumentParser) -> None:
    command.epilog = "A token is read from INDEXLEDGER_TOKEN, so that it shows in no process list."
    source = command.add_mutually_exclusive_group()
    source.add_argument("--server", metavar="HOST:PORT", help="default: INDEXLEDGER_SERVER, else 127.0.0.1:50051")
    source.add_argument("--store", help="answer from a local path or kafka://HOST:PORT, without a server")
    tls = command.add_mutually_exclusive_group()
    tls.add_argument("--tls-ca", dest="tls", metavar="FILE", help="the authority that signed the server's certificate")
    tls.add_argument("--plaintext", dest="tls", action="store_const", const=False, help="no TLS, even off loopback")
    add = command.add_argument
    add("--format", choices=FORMATS, default="table", help="a table rounds long numbers; csv and json never do")
    add("--first-published", action="store_true", help="each day as it first went out")
    known = "as known at a ledger position, or at a time such as 2024-06-28T18:05+02:00"
    add("--known-at", type=_position, action="append", default=[], metavar="FAMILY=N|TIME", help=known)
    add("--confidential", action="store_true", help="with the reviews that are not announced yet")


def _position(text: str) -> tuple[str, int] | str:
    """A family and its sequence number, or a time, which the server checks."""
    if "=" not in text and ":" in text:
        return text
    family, _, number = text.rpartition("=")
    if not (family and number.isdecimal() and int(number) < 2**64):
        raise argparse.ArgumentTypeError(f"{text!r} is not a ledger position, such as cac=812, or a time")
    return family, int(number)


def _known_at(given: list[Any]) -> dict[str, int] | str:
    if not any(isinstance(each, str) for each in given):
        return dict(given)
    if len(given) > 1:
        raise CommandError("--known-at takes one time, or ledger positions, but not both")
    return str(given[0])


def execute(args: argparse.Namespace) -> int:
    if args.question == "explain" and args.format == "csv":
        raise CommandError("an explanation is text or JSON, not CSV")
    if args.question == "checkpoint" and (args.format == "csv" or args.known_at or args.first_published):
        raise CommandError("a checkpoint is text or JSON, and is chosen by its date alone")
    try:
        with _source(args) as source:
            axes = {"first_published": args.first_published, "confidential": args.confidential}
            answer = _ask(source.view(known_at=_known_at(args.known_at), **axes), args)
    except ApiError as error:
        status = DIFFERENT if error.status == "DATA_LOSS" else REFUSED
        hint = " Start a server with `indexledger serve`, or give --store." * ("failed to connect" in error.message)
        raise CommandError(error.message + (hint and f".{hint}"), status) from error
    except UnicodeEncodeError as error:
        raise CommandError("an argument is not valid text") from error
    for line in answer_lines(args.question, answer, args.format):
        print(line)
    for date in getattr(answer, "withheld_dates", ()):
        print(f"warning: the close of {date} is withheld: it is too large to publish", file=sys.stderr)
    return DONE


@contextmanager
def _source(args: argparse.Namespace) -> Iterator[Queries]:
    if args.store is None:
        try:
            client = Client(args.server, tls=args.tls)
        except ValueError as error:
            raise CommandError(str(error)) from error
        with client:
            yield client
        return
    from indexledger.host.calculated_opens import CalculatedOpens
    from indexledger.host.store import open_store
    from indexledger.publisher.api.routing import DirectCalls

    with open_store(args.store) as store:
        yield Queries(DirectCalls(store.log, CalculatedOpens(store)))


def _ask(source: Queries, args: argparse.Namespace) -> Any:
    spans = {
        "levels": source.levels,
        "divisors": source.divisor_changes,
        "reviews": source.reviews,
    }
    match args.question:
        case "indices":
            return source.indices()
        case "latest":
            codes = args.codes or [series.code for index in source.indices() for series in index.series]
            return list(_latest(source, codes, skip_missing=not args.codes))
        case "index":
            return source.index(args.code, args.date)
        case "composition":
            return source.composition(args.code, args.date, args.moment)
        case "intraday":
            return source.intraday(args.code, args.date)
        case "checkpoint":
            return source.checkpoint(args.date)
        case "pro-forma":
            return source.pro_forma(args.code, args.date)
        case "warnings":
            return source.warnings(args.code, args.first, args.last, by_cause=not args.each_day)
        case "holds":
            return source.holds()
        case "explain":
            return source.explain(args.subject, args.code, args.date, company=args.company)
    return spans[args.question](args.code, args.first, args.last)


def _latest(source: Queries, codes: list[str], skip_missing: bool) -> Iterator[Any]:
    for code in codes:
        try:
            yield source.latest(code)
        except ApiError as error:
            if not (skip_missing and error.status == "NOT_FOUND"):
                raise
