# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir.radar.windows import taper
from scipy.signal.windows import chebwin


@pytest.mark.parametrize("size", [1, 2, 3, 16, 103, 256, 831, 2048])
def test_the_default_window_is_scipys(size):
    np.testing.assert_allclose(taper("chebyshev", size), chebwin(size, 120), rtol=2e-7)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
