"""All the shipped indices on a simulated market, after the cut-off of June's review and before its announcement."""

import datetime as dt
import re
from decimal import Decimal

import msgspec
import pytest
from google.protobuf.json_format import MessageToJson

from indexledger import client as public
from indexledger.client import Client
from indexledger.simulation import write_market
from indexledger.v1 import api_operator_pb2 as operator
from indexledger.v1 import api_pb2 as pb
from indexledger.v1.public_pb2 import LevelUpdate
from tests.support.api import fails, served
from tests.support.feeds import Run

LAST_DAY, EFFECTIVE = dt.date(2023, 5, 31), dt.date(2023, 6, 16)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    write_market(folder / "feed", last_day=LAST_DAY, action_rate=5)
    return Run(folder / "feed", folder / "store", folder / "out")


@pytest.fixture(scope="module")
def client(run):
    with served(run.store) as address, Client(address) as client:
        yield client


def test_the_api_agrees_with_the_result_files(run, client):
    indices = client.indices()
    codes = [series.code for index in indices for series in index.series]
    assert (len(indices), len(codes)) == (16, 56)
    closes = (close for code in codes for close in client.levels(code))
    assert {(str(each.date), each.series): each.unrounded for each in closes} == run.levels
    for code in (index.code for index in indices):
        changes = client.divisor_changes(code)[1:]
        assert [each.new_divisor for each in changes] == [Decimal(row["new"]) for row in run.divisors(code)]
        assert {each.id: each.shares for each in client.composition(code).members} == run.composition(code)


def test_no_number_has_an_exponent(client):
    for rpc in ("ListDivisorChanges", "ListReviews", "GetComposition"):
        for code in ("CACT", "WLENP"):
            text = MessageToJson(client._call(rpc, getattr(pb, f"{rpc}Request")(code=code)))
            assert re.search(r'"\d+\.\d+"', text)
            assert not re.search(r'"-?[\d.]+E[+-]?\d+"', text)


def test_an_isin_finds_the_esg_disclosure(client):
    found = client.index("FR0013448149")
    assert (found.index.code, found.series, found.disclosure.esg_factors) == ("FESGP", "FESGN", True)
    assert found.disclosure.data_providers == ("CDP", "Vigeo")
    assert not client.index("CAC 40").disclosure.esg_factors


def test_neither_reports_nor_explanations_show_the_unannounced_review(client):
    secret = client.view(confidential=True)
    company = client.composition("PX1").members[0].id
    for source, known in ((secret, True), (client, False)):
        assert (source.reviews("PX1")[-1].dates.effective == EFFECTIVE) is known
        for date in (None, LAST_DAY, EFFECTIVE):
            assert (str(EFFECTIVE) in str(source.explain("review", "PX1", date, company=company))) is known
    with fails("NOT_FOUND"):
        client.pro_forma("PX1")


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (public.Level, LevelUpdate),
        (public.Index, pb.IndexSummary),
        (public.Disclosure, pb.EsgDisclosure),
        (public.EsgFigure, pb.EsgFigure),
        (public.Composition, pb.GetCompositionResponse),
        (public.ProForma, pb.GetProFormaResponse),
        (public.DivisorChange, pb.DivisorStep),
        (public.Result, operator.SubmissionResult),
    ],
)
def test_the_client_drops_no_field(kind, message):
    assert set(message.DESCRIPTOR.fields_by_name) <= {field.name for field in msgspec.structs.fields(kind)}
