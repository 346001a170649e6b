# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter's and a receiver's imbalance, and the channel that they make of a real one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array, Complex, as_complex
from ..channel import Imbalance
from ..waveform import Waveform, demodulate, layout_of


def _frequencies(wf: Waveform) -> Array:
    return np.arange(wf.subcarriers) / wf.subcarriers - 0.5


def _image(cells: Array) -> Array:
    """conj(x(-k)). Subcarrier -Nc/2 is its own mirror."""
    return np.roll(cells[..., ::-1], 1, axis=-1).conj()


class Radios(NamedTuple):
    tx: Imbalance
    rx: Imbalance

    @classmethod
    def named(cls, imbalance: str) -> Radios:
        if checks.choice("imbalance", imbalance, ("none", "paper")) == "none":
            return cls(Imbalance(), Imbalance())
        return cls(Imbalance.paper_transmitter(), Imbalance.paper_receiver())

    @property
    def delay(self) -> float:
        return self.tx.delay + self.rx.delay

    def receive(self, wf: Waveform, arriving: Complex) -> Complex:
        """The grid behind the receiver's imbalance, without the lag of the filters' taps."""
        return demodulate(wf, self.rx.apply(arriving)) * self._advance(wf)

    def effective_channels(self, wf: Waveform, taps: Array) -> Complex:
        """What multiplies s(k) on even and on odd symbols, before any Doppler has turned them."""
        frequencies, preamble = _frequencies(wf), layout_of(wf).preamble
        tx_alpha, tx_beta = self.tx.response(frequencies)
        rx_alpha, rx_beta = self.rx.response(frequencies)
        folded = np.pad(taps, (0, -len(taps) % wf.subcarriers)).reshape(-1, wf.subcarriers)
        air = np.fft.fftshift(np.fft.fft(folded.sum(axis=0)))
        direct = rx_alpha * air * tx_alpha + rx_beta * _image(air * tx_beta)
        mirrored = rx_alpha * air * tx_beta + rx_beta * _image(air * tx_alpha)

        # conj(s(-k)) / s(k), which with no design rule is known only where k is its own mirror.
        ratio = _image(preamble) * preamble.conj()
        if wf.rule == "standard":
            ratio[:, frequencies % 0.5 != 0] = 0
        return as_complex((direct + ratio * mirrored) * layout_of(wf).occupied * self._advance(wf))

    def _advance(self, wf: Waveform) -> Complex:
        return as_complex(np.exp(2j * np.pi * _frequencies(wf) * self.delay))
