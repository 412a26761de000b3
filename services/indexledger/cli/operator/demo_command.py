"""indexledger demo: every shipped index on a simulated market."""

import argparse
import io
import shlex
import shutil
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from indexledger.cli.auditor import report_command
from indexledger.cli.operator import run_command
from indexledger.cli.status_codes import DONE, CommandError
from indexledger.cli.stored_results import stored_results
from indexledger.demo.folder import DemoFolder, FolderInUse
from indexledger.demo.scenario import run_demo
from indexledger.eventlog.chain import LedgerLink
from indexledger.methodology.model.definition import Definition
from indexledger.projections import History
from indexledger.simulation.incidents import Incidents


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("demo"), metavar="FOLDER", help="default: ./demo")


def execute(args: argparse.Namespace) -> int:
    folder = DemoFolder(args.out.absolute() if str(args.out).startswith("-") else args.out)
    try:
        begun = folder.claim()
    except FolderInUse as error:
        raise CommandError(str(error)) from error
    columns = TextColumn("{task.description:<34}"), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(file=sys.stderr), redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task("", total=100)

    def show_progress(description: str, percent: float) -> None:
        # Families are calculated in turn, so the dates reached can go back. The bar does not.
        bar.update(task, description=description, completed=max(percent, bar.tasks[0].completed))

    with bar:
        incidents, changed_files = run_demo(folder, begun, _command, show_progress)
    with stored_results(str(folder.store)) as (_, history):
        _print_results(history)
        _print_next(folder, history, incidents)
    for path in changed_files:
        print(f"{path} has been changed, and is left as it is. The demo ran on its own copy.", file=sys.stderr)
    return DONE


def _command(name: str, *words: object, on_event: Callable[[LedgerLink], None] | None = None) -> None:
    """Run another command, and show what it says only if it fails."""
    module = {"run": run_command, "report": report_command}[name]
    parser, said = argparse.ArgumentParser(), io.StringIO()
    module.configure(parser)
    args = parser.parse_args([str(word) for word in words])
    with redirect_stdout(said), redirect_stderr(said):
        status = module.execute(args, on_event) if on_event else module.execute(args)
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
    """How to call this program from the user's shell. Under `make demo` it is not on the PATH."""
    here = Path(sys.executable).with_name("indexledger")
    found = shutil.which("indexledger")
    if found and (not here.exists() or here.samefile(found)):
        return "indexledger"
    if not here.exists():
        return shlex.join((sys.executable, "-m", "indexledger"))
    return shlex.quote(f"./{here.relative_to(Path.cwd())}" if here.is_relative_to(Path.cwd()) else str(here))
