# SPDX-License-Identifier: GPL-3.0-or-later
"""The unequal low-pass filters in the I and Q branches of the paper's receiver."""

from functools import cache

import numpy as np

from ..arrays import Array

_RIPPLE_DB_AND_PASSBAND = ((3, 0.8), (2, 0.81))
_TAPS = 32

# A real filter's response is real at half the sample rate, where these two have phases of -1.94
# and -1.73 rad. The fraction moves both close to -pi, so a short filter fits up to the band's edge.
DELAY = 14.4


def exact_responses(frequencies: Array) -> list[Array]:
    """H_I and H_Q, at frequencies in cycles per sample. The filters run at twice that rate."""
    from scipy import signal

    designs = [signal.cheby1(6, *parameters) for parameters in _RIPPLE_DB_AND_PASSBAND]
    return [signal.freqz(*design, worN=np.pi * frequencies)[1] for design in designs]


@cache
def fitted_taps() -> list[Array]:
    """FIR filters at the sample rate that follow those responses, `DELAY` samples late."""
    from scipy import signal

    frequencies = np.linspace(-0.5, 0.5, 1025)
    # Weighted as the radar weights the band, so that the fit's error stays out of its maps.
    weights = signal.windows.chebwin(len(frequencies), 120)
    basis = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(_TAPS) - DELAY))
    return [
        np.linalg.lstsq(basis * weights[:, None], response * weights, rcond=None)[0].real
        for response in exact_responses(frequencies)
    ]
