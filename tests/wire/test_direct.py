"""The compiled short cut of the codec, against the protobuf library. Hashes depend on every byte."""

import datetime as dt
import types
from decimal import Decimal
from typing import get_args, get_origin

import msgspec
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from indexledger.eventlog import codec
from indexledger.eventlog.messages import (
    GroupReview,
    JournalEntry,
    LedgerEvent,
    Listings,
    Part,
    Problem,
    Receipt,
    Sealed,
    Submission,
)
from indexledger.methodology.model.events import Holding, ReviewStep
from tests.support.compiled import require_compiled
from tests.wire.test_codec import DATES

KINDS = [JournalEntry, LedgerEvent, GroupReview, Submission, Receipt, Part, Sealed]
# Lengths and numbers on both sides of where a varint takes another byte.
EDGES = [0, 1, 127, 128, 16383, 16384]
SCALARS = {
    str: st.text(max_size=3) | st.sampled_from(["x" * length for length in (122, 126, 127, 128, 16384)]),
    bytes: st.binary(max_size=3) | st.sampled_from(EDGES).map(bytes),
    int: st.sampled_from([*EDGES, 2**32 - 1]),
    bool: st.booleans(),
    dt.date: st.dates(),
    Decimal: st.sampled_from(["0", "1", "1.0", "-0.50", "1E+3", "0E-39", "1.234567890123456789E-9"]).map(Decimal),
}
thorough = settings(max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))


@pytest.fixture(scope="module", autouse=True)
def compiled():
    require_compiled()


def values_of(annotation):
    if get_origin(annotation) is tuple:
        return st.lists(values_of(get_args(annotation)[0]), max_size=2).map(tuple)
    if get_origin(annotation) is types.UnionType:
        return st.one_of(st.none() if each is types.NoneType else values_of(each) for each in get_args(annotation))
    if annotation in SCALARS:
        return SCALARS[annotation]
    return st.builds(annotation, **{each.name: values_of(each.type) for each in msgspec.structs.fields(annotation)})


def by_the_library(kind, data):
    return codec.from_message(kind, codec._message_class(kind).FromString(data))


@pytest.mark.parametrize("kind", KINDS)
def test_it_writes_the_librarys_bytes_and_reads_them_back(kind):
    @thorough
    @given(values_of(kind))
    def check(value):
        data, layout = codec.to_message(value).SerializeToString(), codec._layout(kind, None)
        assert layout.write(value) == data
        assert repr(layout.read(data)) == repr(value)

    check()


@pytest.mark.parametrize("kind", KINDS)
def test_of_spoilt_bytes_it_reads_only_what_the_library_reads(kind):
    @settings(thorough, max_examples=25)
    @given(values_of(kind), st.randoms(use_true_random=True))
    def check(value, random):
        whole = codec.encode(value)
        for _ in range(200):
            start = random.randrange(min(len(whole), 600) + 1)
            other = random.choice([b"", b"\0", b"\x80", b"\xff" * 10, random.randbytes(1), whole[:9]])
            data = whole[:start] + other + whole[start + random.choice([0, 1, 1, 2, len(whole)]) :]
            try:
                read = codec._layout(kind, None).read(data)
            except codec._UNUSUAL:
                continue
            assert repr(read) == repr(by_the_library(kind, data))

    check()


def test_equal_holdings_keep_their_own_spelling_however_many_are_remembered():
    holdings = tuple(Holding(f"L{n // 2}", Decimal("1.0" if n % 2 else "1")) for n in range(20_000))
    for some in (holdings[:10], holdings, holdings[:10]):
        step = ReviewStep("revised", DATES, holdings=some)
        assert codec.encode(step) == codec.to_message(step).SerializeToString()
        assert repr(codec.decode(ReviewStep, codec.encode(step))) == repr(step)


def test_a_number_read_in_an_odd_spelling_is_written_in_the_usual_one():
    usual = ReviewStep("revised", DATES, holdings=(Holding("A", Decimal(5)),))
    odd = codec.to_message(usual)
    odd.holdings[0].shares = "+5"
    assert codec.encode(codec.decode(ReviewStep, odd.SerializeToString())) == codec.encode(usual)


@pytest.mark.parametrize("value", [Sealed(1, b"", b"", -1), Sealed(1, b"", b"", 2**63 - 1), Listings(["a"])])
def test_what_is_unusual_is_left_to_the_library(value):
    assert codec.encode(value) == codec.to_message(value).SerializeToString()


@pytest.mark.parametrize("value", [Problem("x", row=-1), Problem("x", row=2**32), Problem("\ud800"), Problem(1)])
def test_what_the_library_refuses_is_refused(value):
    with pytest.raises((TypeError, ValueError)):
        codec.encode(value)


def test_fields_out_of_order_repeated_or_from_a_later_version_are_read():
    later = bytes([15 << 3, 1])
    data = codec.encode(Problem("", row=3)) + later + codec.encode(Problem("old")) + codec.encode(Problem("new"))
    assert codec.decode(Problem, data) == Problem("new", row=3)
