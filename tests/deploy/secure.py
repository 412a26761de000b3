"""A broker as in production: TLS, SCRAM logins, and nothing allowed without an ACL."""

from contextlib import contextmanager

import trustme
from cryptography.hazmat.primitives import serialization

from deploy import acls
from tests.support.kafka import running_cluster

USERS = ("admin", acls.SUBSCRIBER, *acls.WRITES)


def password(user):
    return f"secret-of-{user}"


def login(cluster, user):
    return {
        "kafka_tls": True,
        "kafka_tls_ca": cluster.ca_file,
        "kafka_username": user,
        "kafka_password": password(user),
    }


def _key_store(authority, path):
    issued = authority.issue_cert("127.0.0.1")
    # Kafka reads PKCS #8 only.
    key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(key + issued.cert_chain_pems[0].bytes())
    return path


@contextmanager
def secure_cluster(home):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(home / "ca.pem")
    module = "org.apache.kafka.common.security.scram.ScramLoginModule"
    properties = {
        "listener.security.protocol.map": "CLIENT:SASL_SSL,CONTROLLER:PLAINTEXT",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": _key_store(authority, home / "broker.pem"),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": home / "ca.pem",
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "sasl.mechanism.inter.broker.protocol": "SCRAM-SHA-512",
        "listener.name.client.scram-sha-512.sasl.jaas.config": (
            f'{module} required username="admin" password="{password("admin")}";'
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        # The broker is anonymous to its own controller. No client can be: their listener demands a login.
        "super.users": "User:admin;User:ANONYMOUS",
    }
    accounts = [f"--add-scram=SCRAM-SHA-512=[name={user},password={password(user)}]" for user in USERS]
    with running_cluster(home, properties=properties, format_options=accounts) as cluster:
        cluster.ca_file = home / "ca.pem"
        yield cluster
