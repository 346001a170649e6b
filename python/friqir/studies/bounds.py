# SPDX-License-Identifier: GPL-3.0-or-later
"""What theory allows a radar, for one steady point target in white noise.

The SNR is that of a matched filter on one antenna: the echo's energy in the burst, without the
prefixes, over the noise's density.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Complex
from ..radar.echoes import occupied_among
from ..radar.windows import Window, taper
from ..waveform import Waveform


def detection_probability(snr: ArrayLike, false_alarm: float, antennas: int = 1) -> Array:
    """Marcum's Q_N(sqrt(2 N SNR), sqrt(2 T)), for the power of N antennas in one known cell.

    The noise's level is known, and tops the threshold T with the probability `false_alarm`.
    """
    from scipy import special

    threshold = special.gammainccinv(antennas, false_alarm)
    shift = np.minimum(2 * antennas * np.asarray(snr, float), 100 * threshold + 1e3)  # Q is then 1
    return np.asarray(1 - special.chndtr(2 * threshold, 2 * antennas, shift))


def snr_for_detection(probability: float, false_alarm: float, antennas: int = 1) -> float:
    """The inverse of `detection_probability`."""
    from scipy import special

    threshold = special.gammainccinv(antennas, false_alarm)
    return float(special.chndtrinc(2 * threshold, 2 * antennas, 1 - probability) / (2 * antennas))


def map_loss(window: Window, sent: Complex) -> float:
    """The matched filter's SNR over a map's: sum |x|^2 sum (w^2 / |x|^2) / (sum w)^2.

    That is the loss of the window w, and of dividing by sent cells x of unequal power.
    """
    power = abs(sent.astype(complex)) ** 2
    used = np.flatnonzero(occupied_among(power.mean(axis=0)))
    along = taper(window, int(np.ptp(used)) + 1)[used - used[0]].astype(float)
    weights, power = np.outer(taper(window, len(sent)), along), power[:, used]
    return float(power.sum() * np.sum(weights**2 / power) / weights.sum() ** 2)


def place_bounds(wf: Waveform, sent: Complex, antennas: int = 1) -> tuple[float, float]:
    """The Cramer-Rao bounds on the variances of range and velocity, times the SNR.

    Cell (m, k) has the phase -2 pi (k r / Nc + m v / M), with r and v in cells. With an unknown
    complex gain, Fisher's information is 2 N SNR times the covariance of the two phase slopes,
    weighted by the sent power.
    """
    symbols, subcarriers = np.indices(sent.shape).reshape(2, -1)
    slopes = subcarriers / wf.max_range, symbols / (2 * wf.max_velocity)
    spread = np.cov(slopes, aweights=abs(sent.ravel()) ** 2, bias=True)
    range_m, velocity = np.diag(np.linalg.inv(2 * antennas * (2 * np.pi) ** 2 * spread))
    return float(range_m), float(velocity)


def angle_bound(antennas: int, wavelengths: float, angle_deg: float) -> float:
    """The same in degrees squared, for a line array whose antennas are `wavelengths` apart.

    It is 6 / (N (N^2 - 1) (2 pi d cos(angle) / wavelength)^2), in radians squared.
    """
    slope = 2 * np.pi * wavelengths * np.cos(np.radians(angle_deg)) * np.radians(1)
    return float(6 / (antennas * (antennas**2 - 1) * slope**2))
