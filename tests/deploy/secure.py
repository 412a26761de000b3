"""A broker as in production: TLS, SCRAM logins or client certificates, and nothing allowed without an ACL."""

from contextlib import contextmanager

import trustme
from cryptography.hazmat.primitives import serialization

from deploy import acls
from deploy.broker import Listener
from deploy.processes import LOOPBACK, free_ports
from tests.support.kafka import running_cluster

USERS = ("admin", acls.SUBSCRIBER, *acls.WRITES)
LOGIN_SECONDS = 3


def password(user):
    return f"secret-of-{user}"


def login(cluster, user):
    return {
        "kafka_tls": True,
        "kafka_tls_ca": cluster.ca_file,
        "kafka_username": user,
        "kafka_password": password(user),
    }


def certified(cluster, user, folder, authority=None):
    """The settings for the listener that knows a user by the common name of a certificate."""
    issued = (authority or cluster.authority).issue_cert(f"{user}.example.com", common_name=user)
    issued.cert_chain_pems[0].write_to_path(certificate := folder / f"{user}.pem")
    issued.private_key_pem.write_to_path(key := folder / f"{user}.key")
    return {
        "kafka_bootstrap": cluster.mutual_bootstrap,
        "kafka_tls": True,
        "kafka_tls_ca": cluster.ca_file,
        "kafka_tls_cert": certificate,
        "kafka_tls_key": key,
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
        "listener.name.mutual.ssl.client.auth": "required",
        "ssl.principal.mapping.rules": "RULE:^.*CN=([^,]+).*$/$1/,DEFAULT",
        # Every login runs out many times during the tests.
        "connections.max.reauth.ms": str(LOGIN_SECONDS * 1000),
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
    ports = free_ports(1)
    with running_cluster(
        home, 1, properties, accounts, "SASL_SSL", [Listener("MUTUAL", ports, ports, "SSL")]
    ) as cluster:
        cluster.authority, cluster.ca_file = authority, home / "ca.pem"
        cluster.mutual_bootstrap = f"{LOOPBACK}:{ports[0]}"
        yield cluster
