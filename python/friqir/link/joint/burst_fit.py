# SPDX-License-Identifier: GPL-3.0-or-later
"""Both images, the channel and the offsets, from the preamble and a sample of the later symbols.

The preamble gives a first answer. The sample's pilots refine it, and then its soft decisions, in
rounds of expectation and maximisation.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._kernels import ColumnSums, ImageFit
from ...arrays import Array, as_complex, as_floats
from ...waveform import Waveform, layout_of
from ...waveform.parameters import BITS_PER_SYMBOL
from ..capture import Capture, since_preamble
from ..framing.header import version_for
from ..framing.header_cells import header_cells_of
from .model import ChannelModel, channel_model
from .preamble_fit import PreambleFit
from .rows import Rows, median
from .unmixing import unmix_preamble

_PAIRS, _MOST_ROUNDS = 24, 8
_LARGEST_IMAGE = 0.35
_PILOTS_FOR_NOISE = 64


class BurstFit(NamedTuple):
    """`capture` has the receiver's image and the refined offsets.

    `is_exact` says that they are given and not estimated, so that nothing needs to be followed.
    `found` is the capture from before any decision, for a channel that turns out to change. There
    is none if the preamble is no better a start than this fit.
    """

    capture: Capture
    model: ChannelModel
    found: Capture | None = None
    is_exact: bool = True


@lru_cache(maxsize=8)
def _first_after_header(wf: Waveform) -> int:
    span = header_cells_of(wf, version_for(wf.papr_candidates, wf.code)).span
    return wf.preamble_symbols + -(-span // layout_of(wf).data_per_symbol)


@lru_cache(maxsize=8)
def _sample(wf: Waveform, first: int) -> Array:
    """Pairs of symbols all over the burst.

    The steps are uneven: at even ones, a CFO could give the image the same phase in every pair.
    """
    symbols = np.arange(first, wf.symbols)
    if len(symbols) <= 2 * _PAIRS:
        return symbols
    steps = np.arange(_PAIRS)
    pairs = ((steps + steps**2 * 0.618 % 1) * (len(symbols) // 2) / _PAIRS).astype(int)
    return symbols[np.add.outer(2 * np.unique(pairs), [0, 1]).ravel()]


def _residual_sfo(wf: Waveform, symbols: Array, slopes: Array, weights: Array) -> float:
    """From how the phase slopes grow, if they clearly do. Their mean is the channel's error."""
    count, total = np.count_nonzero(weights), weights.sum()
    if count < 4:
        return 0.0
    times = since_preamble(wf, symbols)
    times = times - weights @ times / total
    spread = weights @ times**2
    growth = weights * times @ slopes / spread
    scatter = weights @ (slopes - weights @ slopes / total - growth * times) ** 2
    is_clear = growth**2 * spread > 9 * max(scatter / (count - 2), 1)
    return float(-growth * wf.subcarriers / (2 * np.pi)) if is_clear else 0.0


def _with_image(capture: Capture, image: ImageFit) -> Capture:
    """Without the taps that are zero at both ends."""
    taps = image.taps
    unused = int(np.argmax(taps != 0)) if taps.any() else len(taps)
    return capture._replace(image=as_complex(taps[unused : len(taps) - unused]))


def _first_model(start: PreambleFit, pilots: ColumnSums | None) -> ChannelModel:
    wf, image = start.capture.wf, start.image.response
    if wf.rule == "standard":
        return unmix_preamble(wf, start.sums, pilots, image, start.noise())
    return channel_model(wf, start.sums, image, start.noise())


def _level(sample: Rows, image: ImageFit, model: ChannelModel, tolerance: float = 0) -> bool:
    """Brings its symbols to one level, and leaves out those that were hit. Whether that is new."""
    fits = sample.gains(image.response, *model)
    # More error than noise or any image explains is no measure, even if most of the burst has it.
    usual = min(fits.error_at(0.25), max(1, _LARGEST_IMAGE * fits.signal))
    return sample.rescale(fits.scales(usual, tolerance))


def _worth_of_preamble(start: PreambleFit, sample: Rows, pilots: ColumnSums) -> float:
    """Its weight against later symbols: 1, unless all of it was hit or in a fade."""
    if np.count_nonzero(sample.scales) * start.capture.wf.pilots < _PILOTS_FOR_NOISE:
        return 1
    return min(4 * float(start.noise(pilots).sum() / start.noise().sum()), 1) ** 2


def fit_changing_preamble(capture: Capture) -> BurstFit:
    """The channel in the preamble's middle, where a tracker can start."""
    start = PreambleFit(capture, channel_changes=True)
    return BurstFit(_with_image(capture, start.image), _first_model(start, None))


def fit_preamble_alone(capture: Capture) -> BurstFit:
    """The channel from those of its symbols that are sound, with the receiver's image left in."""
    start = PreambleFit(capture, has_image=False)
    model = channel_model(capture.wf, start.sums, start.image.response, start.noise())
    return BurstFit(start.capture, model)


def fit_burst(capture: Capture, modulation: str) -> BurstFit:
    """`modulation` is that of the data, as far as it is known. Raises `SpoiledBurst`."""
    wf, start = capture.wf, PreambleFit(capture)
    capture, image = start.capture, start.image
    model = channel_model(wf, start.sums, image.response, start.noise())
    start.sums = start.rows.decide(image.response, *model, 0)[0]  # each at its own phase
    # The header is QPSK, and decisions on it as anything else would be wrong.
    order, first = BITS_PER_SYMBOL[modulation], _first_after_header(wf)
    if wf.symbols - first < (2 * _PAIRS if modulation == "qpsk" else 2):
        order, first = order * (modulation == "qpsk"), wf.preamble_symbols
    sample = Rows(capture, _sample(wf, first))
    # Until the pilots have shown the image, it changes their level as a gain would.
    _level(sample, image, model, _LARGEST_IMAGE)
    pilots, slopes = sample.decide(image.response, *model, 0)
    image.refine(start.sums + pilots)
    model = _first_model(start, pilots)

    # `left` is the mean log of the decided cells' noise over the known ones'. It falls to about 0.
    worth, left = 1.0, np.inf
    for _ in range(_MOST_ROUNDS):
        if sfo := _residual_sfo(wf, sample.symbols, *slopes):
            capture = capture.with_more_sfo(sfo)
            sample = sample.of(capture)
        if _level(sample, image, model) or worth < 1:
            pilots = sample.decide(image.response, *model, 0)[0]
        worth = _worth_of_preamble(start, sample, pilots) if order else 1
        if worth < 1:  # then its noise is not the data's, and the model's own error is the larger
            usual = sample.gains(image.response, *model).error_at(0.25)
            noise = model.noise * np.float32(usual)
            if left < np.inf:  # or subcarriers without decisions would stay so
                noise = np.minimum(noise, np.maximum(4 * median(noise), sample.tones()))
            model = model._replace(noise=as_floats(noise))
        decided, slopes = sample.decide(image.response, *model, order)
        both = (start.sums if worth == 1 else start.sums * worth) + decided
        image.refine(both)
        # Wrong decisions hide noise, so that of known cells is the least that there can be.
        certain = start.noise() if worth == 1 else start.noise(pilots)
        noise = np.maximum(both.noise(image.response), certain)
        model = channel_model(wf, both, image.response, noise)
        before, left = left, np.mean(np.log(noise / certain)[layout_of(wf).occupied])
        if worth == 1 and (left < 0.08 or left > before - 0.03):
            break
    capture = capture.with_more_sfo(_residual_sfo(wf, sample.symbols, *slopes))
    found = start.capture if worth == 1 else None
    return BurstFit(_with_image(capture, image), model, found, is_exact=False)
