"""Sums of products, against Python's own integers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from indexledger.methodology.exact import Weights, dot

LARGEST = 2**63 - 1
VALUES = st.integers(0, LARGEST) | st.sampled_from([0, 1, 2**16, 2**32 - 1, LARGEST])
WEIGHTS = st.integers(0, 2**200) | st.integers(0, 10**6).map(lambda shares: shares * 10**30)
# On both sides of the length from which numpy takes over.
LENGTHS = st.sampled_from([0, 1, 64, 65, 100])


def expected(left, right):
    return sum(one * other for one, other in zip(left, right, strict=True))


@given(st.data(), LENGTHS)
def test_two_arrays(data, length):
    left, right = (data.draw(st.lists(VALUES, min_size=length, max_size=length)) for _ in range(2))
    table = np.array([left, right], np.int64).T.copy()
    assert dot(table[:, 0], table[:, 1]) == expected(left, right)


@given(st.data(), LENGTHS.filter(bool), st.integers(1, 10**6))
def test_weights_that_change_one_by_one(data, length, shares):
    integers = [(shares + place) * 10**30 for place in range(length)]
    values = data.draw(st.lists(VALUES, min_size=length, max_size=length))
    weights = Weights(integers.copy())
    for place, integer in data.draw(st.lists(st.tuples(st.integers(0, length - 1), WEIGHTS), min_size=1, max_size=4)):
        weights[place] = integers[place] = integer
        assert weights.dot(np.array(values, np.int64)) == expected(integers, values)
    assert [weights[place] for place in range(length)] == integers


@pytest.mark.parametrize("length", [2**16, 2**16 + 1, 2**17])
def test_the_largest_digits_do_not_wrap(length):
    integers, values = [2**64 - 1] * (length - 1) + [1], [LARGEST] * length
    assert Weights(integers).dot(np.array(values)) == expected(integers, values)
    assert dot(np.array(values), np.array(values)) == LARGEST**2 * length


def test_weights_that_are_all_zero():
    assert Weights([0] * 70).dot(np.arange(70)) == 0
