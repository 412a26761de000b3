"""`python -m deploy.retention` gives the existing ticks topic the retention of INDEXLEDGER_TICKS_RETENTION_DAYS.

A shorter retention makes Kafka delete ticks, so no service does this by itself, and this command asks for --delete.
"""

import argparse
import math
import sys
from collections.abc import Sequence
from contextlib import closing

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource

from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError
from indexledger.eventlog.kafka.admin import prepare_topics
from indexledger.eventlog.kafka.cluster import Cluster
from indexledger.eventlog.kafka.topic_config import UNLIMITED, describe_retention, ticks_retention_config
from indexledger.settings import Settings, SettingsError


def apply(cluster: Cluster, may_delete: bool) -> str:
    """Returns what was done, in words."""
    name, wanted = cluster.topic(topics.TICKS), ticks_retention_config(cluster.settings)
    before, after = prepare_topics(cluster, create=False)[topics.TICKS].config["retention.ms"], wanted["retention.ms"]
    was, now = describe_retention(before), describe_retention(after)
    if _length(after) < _length(before) and not may_delete:
        raise LogError(
            f"{name} keeps its records {was}. To keep them {now}, and let Kafka delete all older ones for good, "
            "run this again with --delete. Nothing has been changed"
        )
    with cluster.explaining(f"configure {name}"), closing(KafkaAdminClient(**cluster.client_options())) as admin:
        result = admin.alter_configs([ConfigResource("topic", name, wanted)], incremental=True)["topic"][name]
    if result != "OK":
        raise LogError(f"Kafka refused to configure {name}: {result}")
    return f"{name} kept its records {was}, and now keeps them {now}"


def _length(retention_ms: str) -> float:
    return math.inf if retention_ms == UNLIMITED else int(retention_ms)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m deploy.retention", description=__doc__)
    parser.add_argument("--delete", action="store_true", help="allow a shorter retention, which deletes older ticks")
    may_delete = parser.parse_args(arguments).delete
    try:
        print(apply(Cluster(Settings.load()), may_delete))
    except (LogError, SettingsError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
