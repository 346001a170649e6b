# SPDX-License-Identifier: GPL-3.0-or-later
"""The unequal low-pass filters in the I and Q branches of the paper's receiver."""

import numpy as np

from ..arrays import Array

_RIPPLE_DB_AND_PASSBAND = ((3, 0.8), (2, 0.81))


def exact_responses(frequencies: Array) -> list[Array]:
    """H_I and H_Q, at frequencies in cycles per sample. The filters run at twice that rate."""
    from scipy import signal

    designs = [signal.cheby1(6, *parameters) for parameters in _RIPPLE_DB_AND_PASSBAND]
    return [signal.freqz(*design, worN=np.pi * frequencies)[1] for design in designs]
