import json

from deploy.processes import free_ports
from tests.deploy.commands import indexledger, run, small_feed


def test_it_shows_a_stopped_family_until_a_corrected_feed_carries_on(tmp_path):
    store = tmp_path / "store"
    indexledger(
        "run", *small_feed(tmp_path / "feed", "x,A,special_dividend,2024-01-04,50\n"), "--store", store, status=3
    )
    assert "stopped on 2024-01-04: " in indexledger("status", "--store", store, status=3)
    (family,) = json.loads(indexledger("status", "--store", store, "--json", status=3))["families"]
    assert (family["state"], family["closed_through"], family["stopped_on"]) == ("stopped", "2024-01-03", "2024-01-04")

    head, _ = run(small_feed(tmp_path / "feed", "x,A,special_dividend,2024-01-04,5\n"), store, tmp_path / "out")
    report = json.loads(indexledger("status", "--store", store, "--json"))
    assert (report["head_hash"], report["requested_through"], report["services"]) == (head, "2024-01-05", [])
    assert [(each["state"], each["closed_through"]) for each in report["families"]] == [("up to date", "2024-01-05")]

    (port,) = free_ports(1)
    assert "not answering" in indexledger("status", "--store", store, "--service", f"127.0.0.1:{port}", status=1)


def test_without_a_store_it_says_so_and_makes_none(tmp_path):
    assert "there is no store" in indexledger("status", "--store", tmp_path / "absent", status=2)
    assert not list(tmp_path.iterdir())
