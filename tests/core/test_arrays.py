import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from eigencal.core.arrays import median, quantiles

VALUES = arrays(float, array_shapes(max_dims=2, max_side=9), elements=st.floats(-1e9, 1e9))


@given(VALUES, st.floats(0, 1))
def test_quantiles_and_medians_are_numpys(values, probability):
    found = quantiles(np.sort(values), probability)[..., 0]
    np.testing.assert_allclose(found, np.quantile(values, probability, axis=-1), atol=1e-6)
    np.testing.assert_array_equal(median(values), np.median(values, axis=-1))
