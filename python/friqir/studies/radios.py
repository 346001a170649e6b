# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter's and a receiver's imbalance, and the channel that they make of a real one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array, Complex, as_complex, as_floats
from ..channel import Imbalance
from ..link.joint import ChannelModel
from ..waveform import Waveform, demodulate, layout_of
from ..waveform.ofdm import image_of

_IMAGE_REACH = 32


def _frequencies(wf: Waveform) -> Array:
    return np.arange(wf.subcarriers) / wf.subcarriers - 0.5


def _response(wf: Waveform, taps: Array) -> Array:
    folded = np.pad(taps, (0, -len(taps) % wf.subcarriers)).reshape(-1, wf.subcarriers)
    return np.fft.fftshift(np.fft.fft(folded.sum(axis=0)))


def _image_over_cell(wf: Waveform) -> Array:
    """conj(s(-k)) / s(k) on even and on odd symbols."""
    preamble = layout_of(wf).preamble
    return image_of(preamble) * preamble.conj()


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
        frequencies = _frequencies(wf)
        tx_alpha, tx_beta = self.tx.response(frequencies)
        rx_alpha, rx_beta = self.rx.response(frequencies)
        air = _response(wf, taps)
        direct = rx_alpha * air * tx_alpha + rx_beta * image_of(air * tx_beta)
        mirrored = rx_alpha * air * tx_beta + rx_beta * image_of(air * tx_alpha)

        ratio = _image_over_cell(wf)
        if wf.rule == "standard":  # where it is known only if k is its own mirror
            ratio[:, frequencies % 0.5 != 0] = 0
        return as_complex((direct + ratio * mirrored) * layout_of(wf).occupied * self._advance(wf))

    def receiver_image(self) -> Complex:
        """The filter that takes off the receiver's image, with no delay at its middle tap."""
        alpha, beta = self.rx.response(np.fft.fftshift(np.fft.fftfreq(8 * _IMAGE_REACH)))
        taps = np.fft.ifft(np.fft.ifftshift(beta / image_of(alpha)))
        return as_complex(taps[np.arange(-_IMAGE_REACH, _IMAGE_REACH + 1)])

    def corrected_channel(self, wf: Waveform, taps: Array, frequency: float) -> ChannelModel:
        """What is left without that image and a carrier offset, for noise of variance 1."""
        heard = _frequencies(wf) + frequency
        (alpha, beta), mirrored = self.rx.response(heard), np.conj(self.rx.response(-heard))
        gain = alpha - beta * mirrored[1] / mirrored[0]
        responses = np.array(self.tx.response(_frequencies(wf)))
        if wf.rule != "standard":
            even, odd = responses[0] + _image_over_cell(wf) * responses[1]
            responses = np.array([even + odd, even - odd]) / 2
        responses *= gain * _response(wf, taps) * layout_of(wf).occupied * self._advance(wf)
        return ChannelModel(as_complex(responses), as_floats(np.abs(gain) ** 2))

    def _advance(self, wf: Waveform) -> Complex:
        return as_complex(np.exp(2j * np.pi * _frequencies(wf) * self.delay))
