# SPDX-License-Identifier: GPL-3.0-or-later
from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from .. import checks
from ..arrays import Complex
from ..channel import Imbalance
from ._sample_block import SampleBlock


class iq_imbalance(SampleBlock):
    """alpha x + beta conj(x), then a real FIR filter on I and another on Q.

    In: samples. Out: samples.

    Everything can be changed while it runs. `iq_imbalance.of` takes a `friqir.Imbalance`, which
    has the paper's transmitter and receiver, and imbalance by amplitude and phase.
    """

    def __init__(
        self,
        alpha: complex = 1,
        beta: complex = 0,
        i_taps: Sequence[float] = (),
        q_taps: Sequence[float] = (),
    ) -> None:
        imbalance = Imbalance(alpha, beta, i_taps, q_taps)
        super().__init__()
        self._state = imbalance, imbalance.new_filter()

    @classmethod
    def of(cls, imbalance: Imbalance) -> iq_imbalance:
        block = cls()
        block.set_imbalance(imbalance)
        return block

    def imbalance(self) -> Imbalance:
        return self._state[0]

    def set_imbalance(self, imbalance: Imbalance) -> None:
        """The filters keep their memory unless their taps change."""
        new = checks.instance("imbalance", imbalance, Imbalance)
        old, filters = self._state
        same_taps = (new.i_taps, new.q_taps) == (old.i_taps, old.q_taps)
        self._state = new, filters if same_taps else new.new_filter()

    def set_alpha(self, alpha: complex) -> None:
        self.set_imbalance(replace(self.imbalance(), alpha=alpha))

    def set_beta(self, beta: complex) -> None:
        self.set_imbalance(replace(self.imbalance(), beta=beta))

    def set_mismatch(self, amplitude: float, phase_deg: float) -> None:
        flat = Imbalance.from_mismatch(amplitude, phase_deg)
        self.set_imbalance(replace(self.imbalance(), alpha=flat.alpha, beta=flat.beta))

    def set_taps(self, i_taps: Sequence[float], q_taps: Sequence[float]) -> None:
        self.set_imbalance(replace(self.imbalance(), i_taps=i_taps, q_taps=q_taps, delay=0))

    def process(self, samples: Complex) -> Complex:
        imbalance, filters = self._state  # one read, as a slider may replace it at any time
        return filters.process(samples, imbalance.alpha, imbalance.beta)
