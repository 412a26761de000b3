"""indexledger demo: every shipped index on a simulated market."""

import argparse
import datetime as dt
import io
import shlex
import shutil
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from indexledger.cli.auditor import report_command
from indexledger.cli.demo_folder import AUTHOR, DemoFolder
from indexledger.cli.operator import run_command
from indexledger.cli.status_codes import DONE, CommandError
from indexledger.cli.stored_results import stored_results
from indexledger.definitions.loader import shipped_definitions
from indexledger.eventlog.chain import LedgerLink
from indexledger.methodology.model.definition import Definition
from indexledger.projections import History
from indexledger.simulation import write_market
from indexledger.simulation.incidents import Incidents, add_incidents

SEED = 12
LISTINGS = 320
FIRST_DAY = dt.date(2022, 1, 3)
# Between a review's weighting day and its effective day, so that there are coming changes to show.
LAST_DAY = dt.date(2025, 12, 17)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("demo"), metavar="FOLDER", help="default: ./demo")


def execute(args: argparse.Namespace) -> int:
    folder = DemoFolder(args.out.absolute() if str(args.out).startswith("-") else args.out)
    begun = folder.claim()
    columns = TextColumn("{task.description:<34}"), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(file=sys.stderr), redirect_stdout=False, redirect_stderr=False)
    with TemporaryDirectory() as scratch, bar:
        task = bar.add_task("Simulating a market", total=100)
        feed = Path(scratch, "feed")
        start = write_market(feed, seed=SEED, listings=LISTINGS, first_day=FIRST_DAY, last_day=LAST_DAY)
        incidents = add_incidents(feed, start, LAST_DAY)
        kept = folder.leave_template(feed)

        def stage(description: str, low: int, high: int) -> Callable[[LedgerLink], None]:
            def advance(link: LedgerLink) -> None:
                if link.kind == "close":
                    day = dt.date.fromisoformat(link.event.date)
                    done = low + (high - low) * max((day - start) / (LAST_DAY - start), 0)
                    bar.update(task, completed=max(done, bar.tasks[0].completed))

            bar.update(task, description=description, completed=low)
            return advance

        # Named one by one, an index that cannot start stops the demo.
        common = "--store", folder.store, "--by", AUTHOR, *(f"--index={row.code}" for row in shipped_definitions())
        if not begun:
            mistyped = shutil.copytree(feed, Path(scratch, "mistyped"))
            (mistyped / "actions.csv").write_bytes(incidents.mistyped)
            _command(run_command, mistyped, *common, on_event=stage("Calculating every index", 5, 35))
        restate = "--out", folder.results, "--restate", incidents.correction
        _command(run_command, feed, *common, *restate, on_event=stage("Restating a mistyped dividend", 35, 75))
        stage("Auditing, and writing the report", 75, 100)
        _command(report_command, "--store", folder.store, "--out", folder.report)
        bar.update(task, description="Done", completed=100)
    with stored_results(str(folder.store)) as (_, history):
        _print_results(history)
        _print_next(folder, history, incidents)
    for path in kept:
        print(f"{path} has been changed, and is left as it is. The demo ran on its own copy.", file=sys.stderr)
    return DONE


def _command(module: ModuleType, *words: object, **more: object) -> None:
    """Run another command, and show what it says only if it fails."""
    parser, said = argparse.ArgumentParser(), io.StringIO()
    module.configure(parser)
    args = parser.parse_args([str(word) for word in words])
    with redirect_stdout(said), redirect_stderr(said):
        status = module.execute(args, **more)
    if status != DONE:
        raise CommandError(f"the demo stopped:\n{said.getvalue().rstrip()}", status)


def _in_order(history: History) -> list[Definition]:
    return sorted(map(history.definition, history.indices()), key=lambda each: (each.family, each.name))


def _print_results(history: History) -> None:
    definitions = _in_order(history)
    first, last = history.span(definitions[0].code)
    count = sum(len(each.all_series) for each in definitions)
    print(f"\n{len(definitions)} indices, {count} series, {first} to {last}.")
    print("The market is simulated and its companies are invented: these are not the real indices' levels.\n")
    width = max(len(each.name) for each in definitions)
    print(f"{'':<7}{'':<{width}} {'level':>9} {'change':>8} {'with dividends':>15}")
    for each in definitions:
        gross = next(series.code for series in each.series if series.kind == "gross")
        ends = [[next(history.levels(code, day, day)).level for day in (first, last)] for code in (each.code, gross)]
        change, reinvested = (now / then - 1 for then, now in ends)
        print(f"{each.code:<7}{each.name:<{width}} {ends[0][1]:>9} {change:>+8.1%} {reinvested:>+15.1%}")
    print(f"\nThe audit recalculated every result and agrees. Head hash {history.head_hash}")


def _print_next(folder: DemoFolder, history: History, incidents: Incidents) -> None:
    store, feed = shlex.quote(str(folder.store)), shlex.quote(str(folder.feed))
    day = incidents.removed_on
    code = next(each.code for each in _in_order(history) if any(history.divisor_changes(each.code, day, day)))
    suggestions = {
        "why a committee's decision changed a divisor": f"explain divisor {code} {day} --store {store}",
        "what moved the last close": f"explain level {code} --store {store}",
        "why a company is in or out": f"explain review {code} {incidents.removed} --store {store}",
        "recalculate everything from the journal": f"audit --store {store}",
        "how the feed reads; copy it as a template for your own": f"check {feed}",
    }
    print(f"\nOpen {folder.report} in a browser. The result files are in {folder.results}. Then try:\n")
    for purpose, command in suggestions.items():
        print(f"  # {purpose}\n  {_program()} {command}")


def _program() -> str:
    """`make demo` runs it from an environment that is not on the PATH."""
    here = Path(sys.executable).with_name("indexledger")
    found = shutil.which("indexledger")
    if found and (not here.exists() or here.samefile(found)):
        return "indexledger"
    if not here.exists():
        return shlex.join((sys.executable, "-m", "indexledger"))
    return shlex.quote(f"./{here.relative_to(Path.cwd())}" if here.is_relative_to(Path.cwd()) else str(here))
