# SPDX-License-Identifier: GPL-3.0-or-later
"""Both images, the channel and the offsets, from the preamble and a sample of the later symbols.

The preamble gives a first answer. The sample's pilots refine it, and then its soft decisions, in
rounds of expectation and maximisation.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Array, Complex, as_complex, as_floats, mean_power
from ...errors import SpoiledBurst
from ...waveform import Waveform, layout_of
from ...waveform.parameters import BITS_PER_SYMBOL
from ..capture import Capture, since_preamble
from ..estimation import estimate_channel
from ..header import HeaderCells, version_for
from .model import ChannelModel, channel_model, noise_by_column
from .receiver_image import ImageFit
from .smoothing import trimmed
from .sums import ColumnSums
from .unmixing import unmix_preamble

_MOST_PREAMBLE, _PAIRS, _MOST_ROUNDS = 64, 24, 8


class BurstFit(NamedTuple):
    """`capture` has the receiver's image and the refined offsets.

    `at_start` is the fit from before any decision, for a channel that turns out to change.
    """

    capture: Capture
    model: ChannelModel
    at_start: "tuple[Capture, ChannelModel] | None" = None


class _Rows:
    """Some symbols' grids, of the samples (a) and of their conjugate (b)."""

    def __init__(self, capture: Capture, symbols: Array) -> None:
        self._layout, self.symbols = layout_of(capture.wf).kernel, symbols.astype(np.int64)
        self.a, self._b = capture.grid(symbols), capture.grid(symbols, conjugate=True)
        if not np.abs(self.a.view(np.float32)).max() < 1e15:
            raise SpoiledBurst("the burst holds NaN or infinity")

    def without(self, image: Array) -> Complex:
        return self.a - as_complex(image) * self._b

    def sums(self, phases: Array, sent: Complex, energy: Array) -> ColumnSums:
        rows = self.a, self._b, as_complex(np.exp(-1j * phases)), self.symbols
        return ColumnSums(_kernels.column_sums(self._layout, *rows, sent, as_floats(energy)))

    def decide(self, image: Array, model: ChannelModel, order: int) -> tuple[ColumnSums, Array]:
        """Their sums, and for each its tilt and that tilt's weight. Order 0 leaves the data out."""
        rows = self.without(image), self.symbols
        sent, energy, fits = _kernels.decide(self._layout, *rows, *model, order)
        return self.sums(fits[:, 0], sent, energy), fits[:, 1:].T


@lru_cache(maxsize=8)
def _sample(wf: Waveform) -> Array:
    """Pairs of symbols all over the burst, at uneven steps, or an image could turn with them."""
    data_symbols = wf.symbols - wf.preamble_symbols
    span = HeaderCells(wf, version_for(wf.papr_candidates)).span  # QPSK, whatever follows
    header = min(span // layout_of(wf).data_per_symbol, data_symbols // 4)
    symbols = np.arange(wf.preamble_symbols + header, wf.symbols)
    if len(symbols) <= 2 * _PAIRS:
        return symbols
    steps = np.arange(_PAIRS)
    pairs = ((steps + steps**2 * 0.618 % 1) * (len(symbols) // 2) / _PAIRS).astype(int)
    return symbols[np.add.outer(2 * np.unique(pairs), [0, 1]).ravel()]


def _turn_per_symbol(wf: Waveform, preamble: Complex) -> float:
    """In radians. The next repeats give a first value, and all others correct it."""
    lags = np.arange(0, len(preamble), 2 if wf.rule == "friqir" else 1)[1:]
    if not len(lags):
        return 0.0
    rows = preamble / np.abs(preamble).max()
    products = rows @ rows.conj().T
    matches = np.array([products.trace(-lag) for lag in lags], complex)
    rate = np.angle(matches[0]) / lags[0]
    errors = (matches * np.exp(-1j * rate * lags)).imag
    return float(rate + lags @ errors / max(lags**2 @ np.abs(matches), 1e-30))


def _stretch(wf: Waveform, symbols: Array, tilts: Array, weights: Array) -> float:
    """How the tilts grow, if they clearly do. What they all share is the channel's error."""
    if len(symbols) < 4 or weights.min() <= 0:
        return 0.0
    times = since_preamble(wf, symbols)
    times = times - np.average(times, weights=weights)
    spread = weights @ times**2
    growth = weights * times @ tilts / spread
    scatter = weights @ (tilts - np.average(tilts, weights=weights) - growth * times) ** 2
    is_clear = growth**2 * spread > 9 * max(scatter / (len(symbols) - 2), 1)
    return float(-growth * wf.subcarriers / (2 * np.pi)) if is_clear else 0.0


def _from_preamble(capture: Capture, image: ImageFit) -> tuple[Capture, _Rows, ColumnSums]:
    """Refines the carrier offset and the receiver's image by turns."""
    wf = capture.wf
    symbols = np.arange(wf.preamble_symbols)[-_MOST_PREAMBLE:]
    sent = layout_of(wf).preamble[symbols % 2]
    rows, energy = _Rows(capture, symbols), np.abs(sent) ** 2
    if mean_power(rows.a) < 1e-25:
        raise SpoiledBurst("the preamble is silent")
    for _ in range(_MOST_ROUNDS):
        before = image.response
        rate = _turn_per_symbol(wf, rows.without(before))
        if abs(rate) > 1e-3:
            capture = capture._replace(
                frequency=capture.frequency + rate / 2 / np.pi / wf.symbol_len
            )
            rows, rate = _Rows(capture, symbols), 0
        sums = rows.sums(rate * symbols, sent, energy)
        image.refine(sums)
        if mean_power(image.response - before) < 1e-3:
            break
    return capture, rows, sums


def fit_burst(capture: Capture, modulation: str) -> BurstFit:
    """`modulation` is that of the data, as far as it is known. Raises `SpoiledBurst`."""
    wf, order = capture.wf, BITS_PER_SYMBOL[modulation]
    occupied, image = layout_of(wf).occupied, ImageFit(wf.subcarriers, capture.frequency)
    capture, preamble, known = _from_preamble(capture, image)
    least = 0 if known.freedom.any() else estimate_channel(wf, preamble.a).noise

    noise = np.maximum(noise_by_column(known, image.response), least)
    model = channel_model(wf, known, image.response, noise)
    known = preamble.decide(image.response, model, 0)[0]
    sample = _Rows(capture, _sample(wf))
    pilots, tilts = sample.decide(image.response, model, 0)
    image.refine(known + pilots)
    noise = np.maximum(noise_by_column(known, image.response), least)
    if wf.rule == "standard":
        model = unmix_preamble(wf, known, pilots, image.response, noise)
    else:
        model = channel_model(wf, known, image.response, noise)
    at_start = capture._replace(image=as_complex(trimmed(image.taps))), model

    left = np.inf
    for _ in range(_MOST_ROUNDS):
        if stretch := _stretch(wf, sample.symbols, *tilts):
            capture = capture.stretched(stretch)
            sample = _Rows(capture, sample.symbols)
        decided, tilts = sample.decide(image.response, model, order)
        both = known + decided
        image.refine(both)
        # Wrong decisions hide noise, so the preamble's is the least that there can be.
        certain = noise_by_column(known, image.response)
        seen = noise_by_column(both, image.response)
        model = channel_model(wf, both, image.response, np.maximum(seen, certain))
        before, left = left, np.mean(np.log(model.noise / certain)[occupied])
        if left < 0.05 or left > before - 0.03:
            break
    capture = capture.stretched(_stretch(wf, sample.symbols, *tilts))
    return BurstFit(capture._replace(image=as_complex(trimmed(image.taps))), model, at_start)
