# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking the noise off estimates, as far as the data shows that to be safe."""

import numpy as np

from ...arrays import Array


def moving_sum(values: Array, reach: int) -> Array:
    """Over `reach` neighbours on either side, round the ends."""
    reach = min(reach, (len(values) - 1) // 2)
    wrapped = np.concatenate([values[len(values) - reach :], values, values[:reach]])
    return np.convolve(wrapped, np.ones(2 * reach + 1), "valid")


def signal_in(powers: Array) -> Array:
    """The signal's part in each of some powers whose noise is 1, where it stands out.

    A strong bin stands out alone, and weak ones only as a crowd. Each crowd is clipped, so that a
    strong bin does not vouch for the noise around it.
    """
    signal = np.maximum(powers - 6, 0)
    for reach, most, by_chance in (2, 8, 1.9), (12, 4, 1.25):
        crowd = moving_sum(np.minimum(powers, most), reach) / (2 * reach + 1)
        np.maximum(signal, crowd - by_chance, out=signal)
    return signal


def noise_in(values: Array, variance: float) -> Array:
    """The Wiener estimate of the white noise in values whose spectrum is sparse."""
    spectrum = np.fft.fft(values)
    powers = (spectrum.real**2 + spectrum.imag**2) / (variance * len(values))
    return np.fft.ifft(spectrum / (1 + signal_in(powers)))
