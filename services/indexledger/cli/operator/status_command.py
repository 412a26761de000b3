"""`indexledger status`: how far each family and service has got."""

import argparse
import json
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from indexledger.cli.status_codes import DIFFERENT, DONE, NOT_CALCULATED, CommandError
from indexledger.display.close_summary import WAYS_OUT, stopped_lines
from indexledger.eventlog.chain import BrokenChain
from indexledger.eventlog.codec import Malformed
from indexledger.host.probe import Health, local_stack, probe
from indexledger.host.progress import HELD, STOPPED, FamilyStatus, StoreProgress, read_progress
from indexledger.host.store import KAFKA_SCHEME, open_store
from indexledger.settings import Settings, SettingsError
from indexledger.terminal import printable, table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--store", help="a local path, or kafka://HOST:PORT (default: that of `make up` or the settings)"
    )
    parser.add_argument(
        "--service",
        action="append",
        metavar="HOST:PORT",
        help="the metrics address of a service to ask; may be repeated (default: those of `make up`)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.epilog = (
        "Exit status: 0 all is well, 1 a service is not ready, 2 no readable store, 3 a family is held or has stopped."
    )


def execute(args: argparse.Namespace) -> int:
    store, addresses = _locate(args)
    services = {}
    for address, name in addresses.items():
        health = probe(address)
        services[address] = health._replace(service=health.service or name)
    if not args.json:
        # Print the services first, because they can answer even when Kafka is down.
        _print_services(services)
    try:
        with open_store(store) as opened:
            progress = read_progress(opened.log)
    except (BrokenChain, Malformed) as error:
        raise CommandError(f"{store} is damaged: {error}; run `indexledger audit`") from error
    if args.json:
        print(json.dumps(_as_json(store, progress, services), indent=2))
    else:
        _print_progress(store, progress)
    if any(family.state in (STOPPED, HELD) for family in progress.families):
        return NOT_CALCULATED
    return DONE if all(health.ready for health in services.values()) else DIFFERENT


def _locate(args: argparse.Namespace) -> tuple[str, dict[str, str]]:
    """The store, and the services' addresses with their names where known."""
    try:
        settings = Settings.load()
    except SettingsError as error:
        raise CommandError(str(error)) from None
    local_store, local_services = local_stack(settings.home)
    configured = f"{KAFKA_SCHEME}{','.join(settings.kafka_bootstrap)}/{settings.kafka_namespace}".rstrip("/")
    store = args.store or ("kafka_bootstrap" not in settings.model_fields_set and local_store) or configured
    if args.service or store.replace("//localhost:", "//127.0.0.1:").rstrip("/") != local_store:
        return store, dict.fromkeys(args.service or (), "")
    return store, {address: name for name, address in local_services.items()}


def _as_json(store: str, progress: StoreProgress, services: Mapping[str, Health]) -> dict[str, Any]:
    return {
        "store": store,
        **progress._asdict(),
        "families": [family._asdict() for family in progress.families],
        "sessions": [session._asdict() for session in progress.sessions],
        "last_rejection": msgspec.to_builtins(progress.last_rejection),
        "holds": msgspec.to_builtins(progress.holds),
        "services": [{"address": address, **health._asdict()} for address, health in services.items()],
    }


def _print_services(services: Mapping[str, Health]) -> None:
    rows = [
        (each.service or "?", address, sum(each.lag.values()) if each.lag else "", each.state, each.waiting)
        for address, each in services.items()
    ]
    if rows:
        _print_table([("service", "address", "lag", "state", ""), *rows])
        print(flush=True)


def _print_progress(store: str, progress: StoreProgress) -> None:
    requested = progress.requested_through
    journal = f"{progress.journal_position} entries" + (f", days requested through {requested}" if requested else "")
    rows = [("store", store), ("journal", journal)]
    if progress.families:
        rows.append(("head hash", progress.head_hash))
    for session in progress.sessions:
        rows += [("session", line) for line in (session.time or session.date, *session.remarks) if line]
    if last := progress.last_rejection:
        rows.append(("rejections", f"{progress.rejections}, the last at {last.topic} {last.offset}: {last.cause}"))
    _print_table(rows)
    print()
    families = [(each.name, each.closed_through, each.events, _state(each)) for each in progress.families]
    _print_table([("family", "closed through", "events", "state"), *families] if families else [("No day is closed.",)])
    if progress.holds:
        lines = (line for day in progress.holds for line in stopped_lines(day, {}))
        print("", *map(printable, lines), WAYS_OUT, sep="\n")


def _state(family: FamilyStatus) -> str:
    if family.state == STOPPED:
        return f"{family.state} on {family.stopped_on}: {family.reason}"
    return f"{family.state} on {family.stopped_on}" if family.state == HELD else family.state


def _print_table(rows: Sequence[Sequence[object]]) -> None:
    print(*table(rows), sep="\n")
