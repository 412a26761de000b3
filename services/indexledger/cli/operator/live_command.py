"""indexledger live: play a simulated session, or look at and control a live one."""

import argparse
import datetime as dt
import time
import uuid
from collections import Counter
from functools import partial
from hashlib import sha256

from msgspec.structs import asdict

from indexledger.calculator.live.engine import Engine
from indexledger.calculator.live.messages import (
    RECALCULATE,
    STREAM,
    ControlAnswer,
    Intraday,
    OperatorControl,
    SessionProgress,
    TradeCancellation,
    intraday,
    tick,
)
from indexledger.calculator.live.progress import latest_progress
from indexledger.cli.operator.request_options import iso_date, system_user
from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.codec import decode
from indexledger.eventlog.reading import between
from indexledger.host.store import open_store
from indexledger.methodology.intraday.session import CORRECTED, DELAY_OPENING, INDICATIVE, RESUME, SUSPEND, LevelCycle
from indexledger.terminal import printable

_CONTROLS = {
    DELAY_OPENING: "keep indices in pre-opening",
    SUSPEND: "publish no levels",
    INDICATIVE: "mark levels as indicative",
    RESUME: "lift a delay, a suspension or the indicative mark",
    RECALCULATE: "correct the day's levels for cancelled trades and an amended opening",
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
        if action != RECALCULATE:
            control.add_argument("--index", action="append", metavar="CODE", help="a price series (default: all)")
        control.add_argument("--reason", required=True, help="it is made public")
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
    status: int = args.act(args)
    return status


def _play(args: argparse.Namespace) -> int:
    from indexledger.sessions.player import play

    with open_store(args.store, create=True, patience=args.timeout) as store:
        for progress in play(store, args.speed, args.seed, args.force, args.timeout):
            print(f"Closed {progress.date}. {_counts(progress)}")
    return DONE


def _counts(progress: SessionProgress) -> str:
    return "Ticks: " + ", ".join(f"{count:,} {outcome}" for outcome, count in asdict(progress.counts).items())


def _sessions(log: Log) -> list[SessionProgress]:
    if found := [progress for progress in latest_progress(log) if progress.date]:
        return found
    raise CommandError("the store has no session: a calculator opens one after it has closed a day")


def _today(log: Log) -> dt.date:
    return max(progress.date for progress in _sessions(log) if progress.date)


def _status(args: argparse.Namespace) -> int:
    with open_store(args.store) as store:
        for progress in _sessions(store.log):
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
        day = _today(store.log)
        store.log.send([tick(TradeCancellation(args.id, args.trade_id, day))])
    print(f"Sent the cancellation of trade {args.trade_id} of {args.id} on {day}. Published levels stand.")
    return DONE


def _control(args: argparse.Namespace) -> int:
    by, indices = args.by or system_user(), tuple(getattr(args, "index", None) or ())
    if not (args.reason.strip() and by.strip()):
        raise CommandError("a control needs an author and a reason")
    with open_store(args.store) as store:
        log = store.log
        control = OperatorControl(uuid.uuid4().hex, _today(log), args.action, indices, by, args.reason)
        calculators, start = len(_sessions(log)), log.end(topics.INTRADAY)
        log.send([tick(control)])
        answers = _answers(log, start, control, calculators, args.timeout)
        corrected = _corrected(log, start) if args.action == RECALCULATE else None
    if not (done := sorted(code for answer in answers for code in answer.indices)):
        raise CommandError(f"refused: {answers[0].refusal}")
    outcome = ", ".join(done) if corrected is None else f"{corrected:,} levels corrected"
    print(f"{args.action} on {control.date}: {outcome}")
    if untouched := set(indices).difference(done):
        raise CommandError(f"it had no effect on {', '.join(sorted(untouched))}")
    return DONE


def _answers(log: Log, start: int, control: OperatorControl, count: int, patience: float) -> list[ControlAnswer]:
    answers: list[ControlAnswer] = []
    deadline = time.monotonic() + patience
    while len(answers) < count and time.monotonic() < deadline:
        for record in log.read(topics.INTRADAY, start, min(patience, 1)):
            start = record.offset + 1
            body = decode(Intraday, record.value).body if record.key == "answer" else None
            if isinstance(body, ControlAnswer) and body.control == control:
                answers.append(body)
    if not answers:
        raise CommandError(f"no answer from the calculator in {patience:g} s: the control stays queued for it")
    return answers


def _corrected(log: Log, start: int) -> int:
    bodies = (decode(Intraday, record.value).body for record in log.read(topics.INTRADAY, start))
    return sum(len(body.series) for body in bodies if isinstance(body, LevelCycle) and body.kind == CORRECTED)


def _replay(args: argparse.Namespace) -> int:
    published, replayed = Counter[bytes](), Counter[bytes]()
    sessions: dict[tuple[str, int], int] = {}
    with open_store(args.store) as store:
        log = store.log
        for record in log.read(topics.INTRADAY):
            # A date is in its message as text, which saves decoding the other days.
            body = decode(Intraday, record.value).body if str(args.date).encode() in record.value else None
            if isinstance(body, LevelCycle) and body.date == args.date:
                published[sha256(record.value).digest()] += 1
            elif isinstance(body, SessionProgress) and body.date == args.date:
                sessions[body.writer, body.opening_offset] = body.offset
        if not published:
            raise CommandError(f"no level went out live on {args.date}")
        for (writer, start), last in sessions.items():
            replayed.update(_played_again(log, writer, start, last))
    if differing := (published - replayed).total() + (replayed - published).total():
        print(f"{args.date} does not replay: {differing:,} cycles of levels are only published or only replayed.")
        return DIFFERENT
    print(f"{args.date} replays exactly: {published.total():,} cycles of levels.")
    return DONE


def _played_again(log: Log, writer: str, start: int, last: int) -> list[bytes]:
    engine = Engine(partial(log.read, topics.TICKS), writer)
    outputs = engine.take(between(log, topics.TICKS, start, last + 1))
    return [sha256(intraday(output).value).digest() for _, output in outputs if isinstance(output, LevelCycle)]
