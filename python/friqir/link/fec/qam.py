# SPDX-License-Identifier: GPL-3.0-or-later
"""Gray-coded constellations of unit power, labelled as in IEEE 802.11."""

from numpy.typing import ArrayLike

from ... import _kernels, checks
from ...arrays import Complex, Floats, as_bits, as_complex, as_floats
from ...waveform.parameters import BITS_PER_SYMBOL

# For cells that carry only signs: the level on each axis that is nearest to unit power.
SIGN_LEVELS = {
    "bpsk": 1.0,
    "qpsk": 1 / 2**0.5,
    "16qam": 3 / 10**0.5,
    "64qam": 5 / 42**0.5,
    "256qam": 9 / 170**0.5,
}


def _order(modulation: str) -> int:
    return BITS_PER_SYMBOL[checks.choice("modulation", modulation, BITS_PER_SYMBOL)]


def map_bits(bits: ArrayLike, modulation: str) -> Complex:
    return _kernels.qam_map(as_bits(bits), _order(modulation))


def demap_symbols(estimates: ArrayLike, variance: ArrayLike, modulation: str) -> Floats:
    """Max-log likelihood ratios, positive for a 1, from what `equalize` returns."""
    return _kernels.qam_demap(as_complex(estimates), as_floats(variance), _order(modulation))


def error_power(estimates: ArrayLike, variance: ArrayLike, modulation: str) -> float:
    """The squared EVM against the nearest points, which reads low once decisions often fail."""
    return _kernels.qam_error_power(as_complex(estimates), as_floats(variance), _order(modulation))
