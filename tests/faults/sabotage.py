"""Takes a safeguard out of the product, from outside, to show that the checks then fail.

`python -m tests.faults.sabotage SAFEGUARD service NAME` runs a service without it.
"""

import sys
import uuid
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from indexledger.cli.main import main
from indexledger.v1.publisher_pb2 import PublisherPosition

# For each safeguard, the functions to patch and their replacements.
SAFEGUARDS = {
    "fencing": {
        "indexledger.eventlog.sqlite.SqliteLog._check_claim": lambda self, stream: None,
        "indexledger.eventlog.kafka.cluster.Cluster.transactional_id": lambda self, stream: uuid.uuid4().hex,
    },
    "input-deduplication": {
        "indexledger.reference_data.service.ReferenceData._is_answered": lambda self, identifier: False,
    },
    "output-deduplication": {
        "indexledger.publisher.public_writer.publisher_position": lambda log: PublisherPosition(),
    },
    "holds": {
        "indexledger.methodology.calculation.engine.Calculation._hold": lambda self, groups, holds: groups,
    },
}


@contextmanager
def replacing(replacements):
    with ExitStack() as patches:
        for target, replacement in replacements.items():
            patches.enter_context(patch(target, replacement))
        yield


if __name__ == "__main__":
    with replacing(SAFEGUARDS[sys.argv[1]]):
        sys.exit(main(sys.argv[2:]))
