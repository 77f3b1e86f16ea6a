"""Matrix products in pieces."""

import numpy as np
import pytest

from twobody_astropy.kernels.geometry import product


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((3, 4), (4, 0)),
        ((14, 14), (3, 14, 5001)),
        ((9001, 16), (2, 16, 14)),
        ((70, 70), (70, 70)),
        ((600, 600), (600, 2)),
    ],
)
def test_product_is_that_of_numpy(first, second):
    # Whole numbers add up exactly in any order.
    rng = np.random.default_rng(0)
    a, b = (rng.integers(-9, 9, shape).astype(float) for shape in (first, second))
    assert np.array_equal(product(a, b), a @ b)
