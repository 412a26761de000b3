"""indexledger live: play a simulated session, or look at and control a live one."""

import argparse

from msgspec.structs import asdict

from indexledger.calculator.live.messages import CONFIRM, RECALCULATE, STREAM, SessionProgress
from indexledger.cli.request_options import iso_date, system_user
from indexledger.cli.status_codes import DIFFERENT, DONE, NOT_CALCULATED, REFUSED, CommandError
from indexledger.host.store import open_store
from indexledger.methodology.intraday.session import DELAY_OPENING, INDICATIVE, RESUME, SUSPEND
from indexledger.sessions.controls import cancel_trade, current_sessions, send_control
from indexledger.sessions.errors import NotCalculated, SessionError
from indexledger.sessions.verification import verify_session
from indexledger.terminal import printable

_CONTROLS = {
    DELAY_OPENING: "keep indices in pre-opening",
    SUSPEND: "publish no levels",
    INDICATIVE: "mark levels as indicative",
    RESUME: "lift a delay, a suspension or the indicative mark",
    RECALCULATE: "correct the day's levels for cancelled trades and an amended opening",
    CONFIRM: "accept the trades of a listing or a rate that are set aside near a price",
}


def configure(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(metavar="ACTION", required=True)

    def add(name: str, summary: str, act: object, waits: bool = False) -> argparse.ArgumentParser:
        command = commands.add_parser(name.replace("_", "-"), help=summary, description=summary)
        command.add_argument("--store", required=True, help="a local path, or kafka://HOST:PORT")
        if waits:
            command.add_argument("--timeout", type=_positive, default=120, metavar="SECONDS", help="default: 120")
        command.set_defaults(act=act, action=name)
        return command

    play = add("play", "play the day after the last close with simulated trades, and close it", _play, waits=True)
    play.add_argument("--speed", type=_positive, default=300, help="times faster than the clock (default: 300)")
    play.add_argument("--seed", type=_whole, default=1)
    play.add_argument("--force", action="store_true", help="play on a store that holds other than simulated data")
    add("status", "say where the session stands, and what it waits for", _status)
    for action, summary in _CONTROLS.items():
        control = add(action, summary, _control, waits=True)
        control.set_defaults(index=None, id="", price="")
        if action == CONFIRM:
            control.add_argument("id", metavar="ID", help="a listing, or a rate such as EUR/USD")
            control.add_argument("price", metavar="PRICE", help="as `live status` shows it")
        elif action != RECALCULATE:
            control.add_argument("--index", action="append", metavar="CODE", help="a price series (default: all)")
        control.add_argument(
            "--reason", required=True, help="it is kept on record" if action == CONFIRM else "it is made public"
        )
        control.add_argument("--by", metavar="NAME", help="the author on record (default: the system user)")
    cancel = add("cancel", "cancel a trade of the session; published levels stand", _cancel)
    cancel.add_argument("id", metavar="ID")
    cancel.add_argument("trade_id", type=_whole, metavar="TRADE_ID")
    replay = add("replay", "recalculate a live session from its ticks, and compare it with what went out", _replay)
    replay.add_argument("date", type=iso_date, metavar="DATE")


def _positive(text: str) -> float:
    if not float(text) > 0:
        raise argparse.ArgumentTypeError("it must be above zero")
    return float(text)


def _whole(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 2**64):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def execute(args: argparse.Namespace) -> int:
    try:
        status: int = args.act(args)
    except SessionError as error:
        raise CommandError(str(error), NOT_CALCULATED if isinstance(error, NotCalculated) else REFUSED) from error
    return status


def _play(args: argparse.Namespace) -> int:
    from indexledger.sessions.player import play

    with open_store(args.store, create=True, patience=args.timeout) as store:
        for progress in play(store, args.speed, args.seed, args.force, args.timeout):
            print(f"Closed {progress.date}. {_counts(progress)}")
    return DONE


def _counts(progress: SessionProgress) -> str:
    counts = asdict(progress.counts).items()
    return "Ticks: " + ", ".join(f"{count:,} {outcome.replace('_', ' ')}" for outcome, count in counts)


def _status(args: argparse.Namespace) -> int:
    with open_store(args.store) as store:
        for progress in current_sessions(store.log):
            state = (
                "is over" if progress.over else f"is at {progress.time[11:19]}" if progress.time else "has not begun"
            )
            families = progress.writer.removeprefix(STREAM).replace(".", " for ", 1)
            print(f"The session of {progress.date}{families} {state}")
            for line in (_counts(progress), *progress.remarks):
                print(f"  {printable(line)}")
    return DONE


def _cancel(args: argparse.Namespace) -> int:
    with open_store(args.store) as store:
        day = cancel_trade(store.log, args.id, args.trade_id)
    print(f"Sent the cancellation of trade {args.trade_id} of {args.id} on {day}. Published levels stand.")
    return DONE


def _control(args: argparse.Namespace) -> int:
    by, indices = args.by or system_user(), tuple(args.index or ())
    with open_store(args.store) as store:
        outcome = send_control(store.log, args.action, by, args.reason, args.timeout, indices, args.id, args.price)
    effect = ", ".join(outcome.indices) if outcome.corrected is None else f"{outcome.corrected:,} levels corrected"
    print(f"{args.action} on {outcome.date}: {effect or 'no index was interrupted'}")
    if args.action != RESUME and (untouched := set(indices).difference(outcome.indices)):
        raise CommandError(f"it had no effect on {', '.join(sorted(untouched))}")
    return DONE


def _replay(args: argparse.Namespace) -> int:
    with open_store(args.store) as store:
        outcome = verify_session(store.log, args.date)
    if outcome.differing:
        print(f"{args.date} does not replay: {outcome.differing:,} levels or other messages differ from the replay.")
        print(f"The first: {printable(outcome.first)}.")
        return DIFFERENT
    source = ", from its seals" if outcome.from_seals else ""
    print(f"{args.date} replays exactly: {outcome.cycles:,} cycles of levels{source}.")
    if outcome.unsealed:
        print(f"{outcome.unsealed:,} levels of that day are not sealed with their ticks, and were not replayed.")
    return DONE
