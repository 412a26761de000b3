"""Sums of products, against Python's own integers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from indexledger.methodology.model import exact as in_use
from tests.support.compiled import require_compiled, without_compiled

LARGEST = 2**63 - 1
VALUES = st.integers(0, LARGEST) | st.sampled_from([0, 1, 2**16, 2**32 - 1, LARGEST])
WEIGHTS = st.integers(0, 2**200) | st.integers(0, 10**6).map(lambda shares: shares * 10**30)
LENGTHS = st.sampled_from([0, 1, 2, 65])


@pytest.fixture(scope="module", params=["compiled", "plain"])
def exact(request):
    if request.param == "plain":
        return without_compiled(in_use)
    require_compiled()
    assert in_use.Weights.__module__ == "indexledger.methodology.model._exact"
    return in_use


def expected(left, right):
    return sum(one * other for one, other in zip(left, right, strict=True))


def packed(values):
    return b"".join(value.to_bytes(8, "little", signed=True) for value in values)


@given(st.data(), LENGTHS)
def test_the_columns_of_a_table(exact, data, length):
    left, right = (data.draw(st.lists(VALUES, min_size=length, max_size=length)) for _ in range(2))
    table = np.array([left, right], np.int64).T.copy()
    assert exact.dot(table[:, 0], table[:, 1]) == expected(left, right)
    assert exact.total(table[:, 1]) == sum(right)


@given(st.data(), LENGTHS.filter(bool), st.integers(1, 10**6))
def test_weights_that_change_one_by_one(exact, data, length, shares):
    integers = [(shares + place) * 10**30 for place in range(length)]
    values = data.draw(st.lists(VALUES, min_size=length, max_size=length))
    weights = exact.Weights(integers, bytes(place % 2 for place in range(length)))
    for place, integer in data.draw(st.lists(st.tuples(st.integers(0, length - 1), WEIGHTS), min_size=1, max_size=4)):
        weights[place] = integers[place] = integer
        halves = [expected(integers[part::2], values[part::2]) for part in range(min(length, 2))]
        assert weights.totals(packed(values)) == halves
    assert [weights[place] for place in range(length)] == integers


@pytest.mark.parametrize("weight", [2**31 - 1, 2**32 - 1, 2**63 - 1, 2**64 - 1, 2**159 - 1])
def test_the_largest_digits_do_not_wrap(exact, weight):
    length = 2**17
    values = np.full(length, LARGEST)
    assert exact.Weights([weight] * length, bytes(length)).totals(values.tobytes()) == [weight * LARGEST * length]
    assert exact.dot(values, values) == LARGEST**2 * length
    assert exact.total(values) == LARGEST * length


def test_weights_that_are_all_zero_or_none_at_all(exact):
    assert exact.Weights([0] * 70, bytes(70)).totals(packed(range(70))) == [0]
    assert exact.Weights([], b"").totals(b"") == []


def test_lengths_that_differ_are_refused(exact):
    with pytest.raises(ValueError):
        exact.Weights([1, 2], bytes(2)).totals(packed([1]))
    with pytest.raises(ValueError):
        exact.dot(np.arange(3), np.arange(2))


def test_the_compiled_sums_refuse_what_they_would_get_wrong():
    require_compiled()
    with pytest.raises(ValueError, match="negative"):
        in_use.Weights([1], b"\0").totals(packed([-1]))
    with pytest.raises(ValueError, match="negative"):
        in_use.dot(np.array([1]), np.array([-1]))
    with pytest.raises(ValueError, match="dtype"):
        in_use.total(np.array([1.0]))
    with pytest.raises(OverflowError):
        in_use.Weights([-1], b"\0")
