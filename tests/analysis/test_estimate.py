import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from analysis.core.estimate import Estimate, Source

SHAPE = (3, 4, 3)
MASK = np.arange(36).reshape(SHAPE) % 5 < 2


def check_index(shape, index):
    rng = np.random.default_rng(0)
    value, blocks = rng.normal(size=shape), rng.normal(size=(3, *shape))
    source = Source(np.full(3, 2 / 3), 2)
    whole = Estimate(value, {source: blocks})
    part = whole[index]
    for got, expected in (
        (part.value, value[index]),
        (part.error, np.asarray(whole.error)[index]),
        (part.replicates[source], np.array([block[index] for block in blocks])),
    ):
        np.testing.assert_allclose(got, expected, rtol=1e-14, strict=True)


@given(st.data(), st.sampled_from([(), (3,), (3, 3), SHAPE]))
def test_basic_indices_act_as_in_numpy(data, shape):
    check_index(shape, data.draw(arrays.basic_indices(shape, allow_newaxis=True)))


@pytest.mark.parametrize(
    "index",
    [
        *(MASK, MASK[:, :, 0], MASK & False, True, [2, 0, 2], [[0, 1], [2, 0]], []),
        *np.s_[([0, 1], [3, 2]), (..., MASK[0]), (..., [1, 0], None)],
        # numpy puts the axis of index arrays first if a slice parts them.
        *(np.s_[[0, 1], :, [2, 0]], np.s_[0, :, [2, 0]], np.s_[:, [0, 1], None, [2, 0]]),
        np.ix_([0, 2], [1, 2, 3]),
    ],
)
def test_masks_and_index_arrays_act_as_in_numpy(index):
    check_index(SHAPE, index)


@pytest.mark.parametrize("index", [3, (0, 0, 0, 0), (..., 0, ...), MASK[0, :, 0]])
def test_an_index_that_numpy_refuses_is_refused(index):
    with pytest.raises(IndexError):
        Estimate(np.zeros(SHAPE))[index]
