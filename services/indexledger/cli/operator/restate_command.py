"""indexledger restate: restate the results that a later version of the calculation corrects."""

import argparse

from indexledger.audit.operations import quiet_audit, restating_submission
from indexledger.audit.text import as_text
from indexledger.cli.operator.run_output import print_refusal
from indexledger.cli.request_options import system_user
from indexledger.cli.status_codes import DIFFERENT, DONE, REFUSED
from indexledger.host.store import open_store


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--store", required=True, help="a local path or kafka://HOST:PORT")
    parser.add_argument("--by", metavar="NAME", help="the author on record (default: the system user)")


def execute(args: argparse.Namespace) -> int:
    with open_store(args.store) as store:
        report = quiet_audit(store.log)
        if report.findings:
            print(as_text(report))
            return DIFFERENT
        if report.to_restate is None:
            print("No correction of the calculation changes a result. To correct data, use `run --restate`.")
            return DONE
        receipt = store.submit(restating_submission(report.to_restate, args.by or system_user()))
        if receipt.problems:
            print_refusal(receipt)
            return REFUSED
        store.wait(receipt)
        report = quiet_audit(store.log)
    print(as_text(report))
    return DONE if report.passed else DIFFERENT
