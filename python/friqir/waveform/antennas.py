# SPDX-License-Identifier: GPL-3.0-or-later
"""Range division: each transmit antenna sends the same signal with a delay of its own.

A delay d within the prefix multiplies subcarrier k by exp(-j 2 pi k d / Nc), and its mirror by the
conjugate of that. So every antenna keeps the design rule.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complex, as_complex
from .parameters import Waveform


def antenna_signals(wf: Waveform, samples: ArrayLike) -> Complex:
    """[antenna, sample], from the first antenna's samples.

    All are as long as those. What the delays cut off a burst's end lies after its last FFT.
    """
    checks.instance("wf", wf, Waveform)
    first = as_complex(samples)
    count = len(checks.shaped("samples", first, (first.size,)))
    signals = np.zeros((wf.tx_antennas, count), np.complex64)
    for antenna, signal in enumerate(signals):
        delayed = signal[antenna * wf.tx_delay :]
        delayed[:] = first[: len(delayed)]
    return signals
