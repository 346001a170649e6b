# SPDX-License-Identifier: GPL-3.0-or-later
"""IQ imbalance, flat and frequency-selective."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Array, Complex, as_complex, as_floats


@dataclass(frozen=True)
class Imbalance:
    """alpha x + beta conj(x), then a real FIR filter on I and another on Q.

    No taps means no filter. `delay` changes nothing: it notes by how many samples the taps lag
    the filters that they stand for, so that a radar can take that off its ranges.
    """

    alpha: complex = 1
    beta: complex = 0
    i_taps: Sequence[float] = ()
    q_taps: Sequence[float] = ()
    delay: float = 0.0

    def __post_init__(self) -> None:
        for name in "alpha", "beta":
            object.__setattr__(self, name, checks.complex_number(name, getattr(self, name)))
        for name in "i_taps", "q_taps":
            taps = checks.taps(name, getattr(self, name), real_only=True, least=0)
            object.__setattr__(self, name, tuple(taps.tolist()))
        object.__setattr__(self, "delay", checks.real("delay", self.delay))

    @classmethod
    def from_mismatch(
        cls,
        amplitude: float,
        phase_deg: float,
        i_taps: Sequence[float] = (),
        q_taps: Sequence[float] = (),
    ) -> Imbalance:
        """I has gain 1 + amplitude and phase -phase_deg; Q has 1 - amplitude and +phase_deg."""
        epsilon = checks.real("amplitude", amplitude, -1, 1)
        phi = math.radians(checks.real("phase_deg", phase_deg, -90, 90))
        # The paper prints beta with +j sin(phi), but its own values need the minus.
        alpha = complex(math.cos(phi), epsilon * math.sin(phi))
        beta = complex(epsilon * math.cos(phi), -math.sin(phi))
        return cls(alpha, beta, i_taps, q_taps)

    @classmethod
    def paper_transmitter(cls) -> Imbalance:
        return cls(*_kernels.paper_imbalances()[0])

    @classmethod
    def paper_receiver(cls) -> Imbalance:
        return cls(*_kernels.paper_imbalances()[1])

    def response(self, frequencies: ArrayLike) -> tuple[Array, Array]:
        """alpha(f) and beta(f) in Y(f) = alpha(f) X(f) + beta(f) conj(X(-f)).

        Frequencies are in cycles per sample.
        """
        step = np.exp(-2j * np.pi * np.asarray(frequencies))
        i, q = (np.polyval(taps[::-1], step) for taps in self._branches())
        common, mismatch = (i + q) / 2, (i - q) / 2
        return (
            common * self.alpha + mismatch * self.beta.conjugate(),
            common * self.beta + mismatch * self.alpha.conjugate(),
        )

    def apply(self, samples: ArrayLike) -> Complex:
        """The distorted samples, with the filters at rest before the first."""
        return self.new_filter().process(as_complex(samples), self.alpha, self.beta)

    def new_filter(self) -> _kernels.ImbalanceFilter:
        """The branch filters, with the memory that a stream needs."""
        return _kernels.ImbalanceFilter(*(as_floats(taps) for taps in self._branches()))

    def _branches(self) -> tuple[Sequence[float], Sequence[float]]:
        return self.i_taps or (1.0,), self.q_taps or (1.0,)
