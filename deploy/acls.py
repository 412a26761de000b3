"""Who may do what on Kafka. `python -m deploy.acls` grants it, as the administrator named in the environment."""

import sys
from collections.abc import Iterator
from contextlib import closing

from kafka import KafkaAdminClient
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ACLResourcePatternType, ResourcePattern, ResourceType
from kafka.errors import SecurityDisabledError

from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError
from indexledger.eventlog.kafka.admin import prepare_topics
from indexledger.eventlog.kafka.cluster import Cluster
from indexledger.host.service_names import SERVICES
from indexledger.settings import Settings, SettingsError

PUBLIC = (*topics.PUBLIC, *topics.JSON_COPIES.values())
_INPUTS = (topics.SUBMISSIONS, topics.ACTIONS, topics.ISO_NOTICES, topics.TICKS)

# The topics that each Kafka user may write. Each may read every topic. A service may also claim the streams that start
# with its name, and record those claims.
WRITES = {
    "reference-data": (topics.JOURNAL, topics.RECEIPTS, topics.REJECTIONS),
    "corporate-actions": (
        topics.SUBMISSIONS,
        topics.ACTION_POSITIONS,
        topics.NOTICE_STATUS,
        topics.NOTICE_SEALS,
        topics.REJECTIONS,
    ),
    "review-engine": (topics.REVIEWS, topics.REJECTIONS),
    # It also marks the clock among the ticks, and asks for each day to be closed.
    "calculator": (
        topics.LEDGER,
        topics.INTRADAY,
        topics.SESSION_SEALS,
        topics.TICKS,
        topics.SUBMISSIONS,
        topics.REJECTIONS,
    ),
    # The inputs are for what arrives over gRPC.
    "publisher": (*PUBLIC, topics.PUBLISHER_POSITION, topics.REJECTIONS, *_INPUTS),
    "operator": (*_INPUTS, topics.RECORDINGS),
    "auditor": (),
}
SUBSCRIBER = "subscriber"


def _allow(user: str, operation: ACLOperation, kind: ResourceType, name: str, prefixed: bool = False) -> ACL:
    pattern = ACLResourcePatternType.PREFIXED if prefixed else ACLResourcePatternType.LITERAL
    return ACL(f"User:{user}", "*", operation, ACLPermissionType.ALLOW, ResourcePattern(kind, name, pattern))


def acls(cluster: Cluster) -> Iterator[ACL]:
    for user, written in WRITES.items():
        for operation in (ACLOperation.READ, ACLOperation.DESCRIBE_CONFIGS):
            yield _allow(user, operation, ResourceType.TOPIC, cluster.topic("indexledger."), prefixed=True)
        for topic in written:
            yield _allow(user, ACLOperation.WRITE, ResourceType.TOPIC, cluster.topic(topic))
    for service in SERVICES:
        streams = cluster.transactional_id(service)
        yield _allow(service, ACLOperation.WRITE, ResourceType.TRANSACTIONAL_ID, streams, prefixed=True)
        yield _allow(service, ACLOperation.WRITE, ResourceType.TOPIC, cluster.topic(topics.CLAIMS))
    for topic in PUBLIC:
        yield _allow(SUBSCRIBER, ACLOperation.READ, ResourceType.TOPIC, cluster.topic(topic))
    yield _allow(SUBSCRIBER, ACLOperation.READ, ResourceType.GROUP, SUBSCRIBER, prefixed=True)


def grant(cluster: Cluster) -> int:
    """Create the topics, which no other user may, and add the ACLs. Returns how many there are."""
    prepare_topics(cluster, create=True, json_copies=True)
    with cluster.explaining("create ACLs"), closing(KafkaAdminClient(**cluster.client_options())) as admin:
        result = admin.create_acls(list(acls(cluster)))
    if SecurityDisabledError in result["failed"]:
        raise LogError("the brokers have no authorizer, so they take no ACLs: set authorizer.class.name")
    if result["failed"]:
        raise LogError(f"Kafka refused {len(result['failed'])} ACLs, the first with {result['failed'][0].__name__}")
    return len(result["succeeded"])


def main() -> int:
    try:
        count = grant(Cluster(Settings.load()))
    except (LogError, SettingsError) as error:
        print(error, file=sys.stderr)
        return 1
    print(f"{len(topics.ON_KAFKA)} topics and {count} ACLs are in place")
    return 0


if __name__ == "__main__":
    sys.exit(main())
