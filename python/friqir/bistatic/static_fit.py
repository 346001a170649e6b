# SPDX-License-Identifier: GPL-3.0-or-later
"""What stands still in a grid, and what that leaves."""

from functools import lru_cache

import numpy as np

from .. import _kernels
from ..arrays import Array, Complex, Floats, as_complex, as_floats
from ..errors import SpoiledBurst
from ..radar.windows import Window, taper
from ..waveform import Waveform, layout_of
from ..waveform.ofdm import image_of, modem_of

_CELLS = 24  # of range: the strongest, on which the clocks are measured
# A symbol's residual energy, over that of most symbols or that of the static part.
_HIT_OVER_USUAL, _HIT_OVER_STATIC, _MARRED_OVER_USUAL = 5, 0.7, 30


@lru_cache(maxsize=8)
def band_window(wf: Waveform, window: Window) -> Floats:
    """Over the subcarriers in use, with a sum of 1."""
    first, last = np.flatnonzero(layout_of(wf).occupied)[[0, -1]].tolist()
    weights = np.pad(taper(window, last - first + 1), (first, wf.subcarriers - 1 - last))
    return as_floats(weights / weights.sum())


def range_window(wf: Waveform) -> Floats:
    """A narrow one, whose sidelobes are 44 dB down."""
    return band_window(wf, ("kaiser", 6))


def angular_frequencies(wf: Waveform) -> Array:
    """Of each subcarrier, in radians a sample."""
    return 2 * np.pi * (np.arange(wf.subcarriers) / wf.subcarriers - 0.5)


def with_dc_filled(wf: Waveform, response: Array) -> Array:
    """A gap at subcarrier 0 would spread each path over all taps, and hide weak ones."""
    filled, dc = response.astype(complex), wf.subcarriers // 2
    if wf.null_dc:
        filled[dc] = (response[dc - 1] + response[dc + 1]) / 2
    return filled


def matched_taps(wf: Waveform, grid: Complex, sent: Complex, lags: Array) -> tuple[Complex, Floats]:
    """[symbol, lag], in which a unit path gives a magnitude of 1, and each symbol's energy."""
    weights = range_window(wf) / np.float32(wf.amplitude**2)
    return _kernels.matched_taps(modem_of(wf), grid, sent, weights, lags)


class StaticFit:
    """Fits a s(k) + b conj(s(-k)) on each subcarrier: the paths at rest, and the sender's image.

    Raises `SpoiledBurst`.

    Args:
        is_sound: for each symbol, whether it counts.

    Attributes:
        weights: those of the symbols.
        response: a, with the gap at subcarrier 0 filled.
        residual: the grid less that fit.
        paths, slopes: the strongest taps of the response, and their derivatives by its delay.
        taps: the same taps of each symbol's residual.
        cell_noise, noise: the residual's power, movers included, and that over the static part's.
        is_hit: for each symbol, whether it is unlike what was sent.
        is_marred: whether it leaves far more than most, which an error of the clocks does too.
    """

    def __init__(self, wf: Waveform, grid: Complex, sent: Complex, is_sound: Array) -> None:
        self.weights = as_floats(taper("chebyshev", wf.symbols) * is_sound)
        direct, image = static_factors(wf, grid, sent, self.weights)
        self.residual = _kernels.subtract_static(grid, sent, direct, image)
        self._sent, self._factors = sent, (direct, image)
        self.response = with_dc_filled(wf, direct)

        tapered = self.response * range_window(wf) * wf.subcarriers
        profile = np.fft.ifft([tapered, -1j * angular_frequencies(wf) * tapered])
        lags = np.argsort(-abs(profile[0]))[:_CELLS]
        self.paths, self.slopes = profile[:, lags]
        self.taps, energies = matched_taps(wf, self.residual, sent, lags)

        static = wf.amplitude**2 * float(np.sum(abs(self.response) ** 2))
        if not 0 < static < np.inf:
            raise SpoiledBurst("an antenna is silent, or far too loud")
        usual = float(np.quantile(energies, 0.25))
        self.cell_noise, self.noise = usual / wf.subcarriers, usual / static
        self.is_hit = energies > max(_HIT_OVER_USUAL * usual, _HIT_OVER_STATIC * static)
        self.is_marred = energies > _MARRED_OVER_USUAL * usual
        self._gain = float(np.sum(range_window(wf) ** 2)) / wf.amplitude**2

    def fitted(self, symbols: slice | Array) -> Complex:
        """Those rows of the grid less their residual."""
        sent, (direct, image) = self._sent[symbols], self._factors
        return as_complex(direct * sent + image * image_of(sent))

    def noise_in_map(self) -> float:
        """`cell_noise` without the movers, from the median of the taps' Doppler spectra."""
        spectra = abs(np.fft.fft(self.taps.T * self.weights)) ** 2
        return float(np.median(spectra) / np.log(2) / np.sum(self.weights**2) / self._gain)


def static_factors(wf: Waveform, grid: Complex, sent: Complex, weights: Floats) -> Complex:
    """a and b. It regresses q = received / sent on p = conj(s(-k)) / s(k), where p varies."""
    sums = _kernels.static_moments(grid, sent, weights, _kernels.EMPTY_CELL * wf.amplitude**2)
    q, p, pq, pp = sums[1:5] / np.maximum(sums[0].real, 1e-30)
    spread = (pp - abs(p) ** 2).real
    image = (pq - p.conj() * q) / np.where(spread > 1e-3, spread, np.inf)
    return as_complex([q - image * p, image])
