# SPDX-License-Identifier: GPL-3.0-or-later
"""How strong a radio's image is across the band, from one burst of a known signal.

On each subcarrier, what was received is regressed on what was sent there and on its mirror. When
the phase turns, as between two radios, the receiver's image turns the other way, and so parts from
the transmitter's.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array, Complex, as_complex, decibels
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform
from ..waveform.ofdm import image_of
from .echoes import Echoes

_LEAST_SYMBOLS, _LEAST_TO_PART, _MOST_CELLS = 8, 16, 2**19
_HIGHEST_DEGREE = 10
_ALIASES = (0, -1, 1, -2, 2)


@dataclass(frozen=True)
class ImageBand:
    """The image of the signal around `frequency_hz`, in dB against that signal.

    No figure is under `limit_db`, the least that the noise lets one measure. The two sides are
    `None` unless the phase turned within the burst.
    """

    frequency_hz: float
    image_db: float
    limit_db: float
    transmitter_db: float | None
    receiver_db: float | None


@dataclass(frozen=True)
class ImageRejection:
    """The bands, and a smooth correction that was fitted on half the symbols.

    The last three figures are all that the sent signal does not explain, noise included, on the
    other half of the symbols and on the subcarriers where images fall.
    """

    bands: tuple[ImageBand, ...]
    image_db: float
    correction: Complex
    degree: int
    uncorrected_db: float
    flat_db: float
    corrected_db: float

    def corrected(self, grid: ArrayLike) -> Complex:
        """A received grid without its image."""
        cells = as_complex(grid)
        return cells - self.correction * image_of(cells)


class _Fit(NamedTuple):
    """For each subcarrier: [subcarrier, regressor], twice, and [symbol, subcarrier]."""

    factors: Array
    variances: Array
    residual: Array


def _regress(cells: Array, regressors: Array) -> _Fit:
    design, target = regressors.transpose(2, 1, 0), cells.T[:, :, None]
    adjoint = design.conj().transpose(0, 2, 1)
    gram = adjoint @ design
    inverse = np.linalg.pinv(gram, 1e-9, hermitian=True)
    factors = inverse @ (adjoint @ target)
    residual = (target - design @ factors)[:, :, 0]
    freedom = len(cells) - np.einsum("kij,kji->k", inverse, gram).real
    # A median over Doppler, since a moving echo is no noise to these regressors.
    window = np.hanning(len(cells) + 2)[1:-1]
    spectrum = abs(np.fft.fft(residual * window)) ** 2 / (window @ window)
    noise = np.median(spectrum, axis=1) / np.log(2) * len(cells) / freedom
    return _Fit(factors[:, :, 0], np.einsum("kii->ki", inverse).real * noise[:, None], residual.T)


def _common_phasors(received: Array, sent: Array) -> Array:
    """Smooth, since an image that alternates from symbol to symbol would pass for a phase."""
    matches = received * sent.conj()
    channel = matches[-1]
    for _ in range(3):
        phases = np.unwrap(np.angle(matches @ channel.conj()))
        channel = np.exp(-1j * phases) @ matches
    m = np.arange(len(phases))
    line = np.polyval(np.polyfit(m, phases, 1), m)
    kernel = np.hanning(min(len(m), 32) // 2 * 2 + 1)[1:-1]
    wander = np.convolve(phases - line, kernel, "same") / np.convolve(m * 0 + 1, kernel, "same")
    return np.exp(1j * (line + wander))[:, None]


def _shifted(grid: Array, subcarriers: float) -> Array:
    """As a carrier offset moves it, with the phase in each symbol's middle kept."""
    width = grid.shape[1]
    ramp = np.exp(2j * np.pi * subcarriers * (np.arange(width) - (width - 1) / 2) / width)
    return np.fft.fft(np.fft.ifft(grid) * ramp)


def _carrier_offset(wf: Waveform, received: Array, sent: Array) -> float:
    """In subcarriers. The turn from symbol to symbol gives it but for whole turns."""
    phasors = _common_phasors(received, sent)
    turn = np.angle(np.vdot(phasors[:-1], phasors[1:])) / (2 * np.pi)

    def match(offset: float) -> float:
        cells = _shifted(received[-32:], -offset) * (sent * phasors)[-32:].conj()
        return float(np.sum(abs(cells.sum(axis=0)) ** 2))

    return max(((turn + whole) * wf.subcarriers / wf.symbol_len for whole in _ALIASES), key=match)


def _band(fit: _Fit, signal: Array, occupied: Array, wf: Waveform) -> ImageBand:
    mirror = wf.subcarriers - signal
    direct = abs(fit.factors[:, 0]) ** 2
    # The transmitter's image goes through the channel at the mirror, and the receiver's does not.
    references = [direct[signal].sum(), direct[np.where(occupied[mirror], mirror, signal)].sum()]
    images, limits = [], []
    for side, reference in zip(range(1, min(fit.factors.shape[1], 3)), references, strict=False):
        noise = fit.variances[mirror, side]
        limits.append(3 * np.linalg.norm(noise) / reference)
        excess = np.sum(abs(fit.factors[mirror, side]) ** 2 - noise) / reference
        images.append(max(excess, limits[-1]))
    receiver, transmitter = decibels(images).tolist() if len(images) == 2 else (None, None)
    frequency = float(signal.mean() / wf.subcarriers - 0.5) * wf.sample_rate
    total, limit = decibels([sum(images), sum(limits)]).tolist()
    return ImageBand(frequency, total, limit, transmitter, receiver)


def _correction(
    received: Array, conjugate: Array, wanted: Array, columns: Array
) -> tuple[Array, int, list[float]]:
    """Fits y(k) - c(k) conj(y(-k)) to the `wanted` regressors, with c a polynomial."""
    halves = []
    for half in 0, 1:
        rows = np.arange(len(received)) // 2 % 2 == half  # each has even and odd symbols
        own, image = (
            _regress(cells[rows][:, columns], wanted[:, rows][:, :, columns]).residual
            for cells in (received, conjugate)
        )
        signal = np.sum(abs(conjugate[rows][:, columns]) ** 2)
        sums = abs(image) ** 2, own * image.conj(), abs(own) ** 2
        halves.append([terms.sum(axis=0) / signal for terms in sums])

    def left(correction: Array, half: int) -> float:
        image, cross, own = halves[half]
        power = own - 2 * (correction.conj() * cross).real + abs(correction) ** 2 * image
        return max(float(power.sum()), 1e-15)

    place = np.interp(columns, columns[[0, -1]], (-1, 1))
    weight = np.sqrt(np.maximum(halves[0][0], 1e-300))
    fits = []
    for degree in range(min(_HIGHEST_DEGREE, len(columns) // 4) + 1):
        terms = legendre.legvander(place, degree)
        series = np.linalg.lstsq(terms * weight[:, None], halves[0][1] / weight, None)[0]
        fits.append(terms @ series)
    cells = len(received) // 2 * len(columns)
    penalized = [cells * np.log(left(fit, 0)) + d * np.log(cells) for d, fit in enumerate(fits)]
    degree = int(np.argmin(penalized))
    correction = np.zeros(received.shape[1], np.complex64)
    correction[columns] = fits[degree]
    scores = [left(tried, 1) for tried in (0 * place, fits[0], fits[degree])]
    return correction, degree, decibels(scores).tolist()


def measure_image(
    wf: Waveform, received: ArrayLike, sent: ArrayLike, bands: int = 8
) -> ImageRejection:
    """From one burst, received as samples or as a grid. Raises `SpoiledBurst`."""
    checks.instance("wf", wf, Waveform)
    checks.integer("symbols", wf.symbols, _LEAST_SYMBOLS, 2**24, why="to fit and to score")
    echoes = Echoes(wf, received, sent)
    last = slice(-max(_MOST_CELLS // wf.subcarriers, 4 * _LEAST_TO_PART), None)
    y, s = echoes.received[last].astype(complex), echoes.sent[last] * echoes.occupied
    in_use = np.flatnonzero(echoes.occupied)
    signal = in_use[in_use % (wf.subcarriers // 2) != 0]  # those two are their own mirrors
    mirror = (wf.subcarriers - signal)[::-1]
    alike = abs(np.sum(s * image_of(s).conj(), axis=0)) > 0.99 * np.sum(abs(s) ** 2, axis=0)
    if not len(signal) or alike[signal].mean() > 0.5:
        raise InputError(
            "the sent signal is its own image, as under IQIR, so imbalance cannot be told from "
            "the channel: send FRIQIR or standard OFDM"
        )
    bands = checks.integer("bands", bands, 1, len(signal))
    if not np.all(y[:, signal].any(axis=0)):
        raise SpoiledBurst("the received burst is silent")

    # With the offset off the signal, the receiver's image is twice as far off the other way.
    offset = _carrier_offset(wf, y, s)
    y, conjugate = _shifted(y, -offset), _shifted(image_of(y), -offset)
    turn = _common_phasors(y, s)
    parts = abs(np.mean(turn**2)) < 0.9 and len(y) >= _LEAST_TO_PART
    behind, behind_too = (turn.conj() * _shifted(cells, -2 * offset) for cells in (image_of(s), s))
    regressors = np.array([turn * s, behind, turn * image_of(s), behind_too])
    regressors *= np.array([echoes.occupied, image_of(echoes.occupied * 1)])[[0, 1, 1, 0], None]
    fit = _regress(y, regressors if parts else regressors[:2])
    found = [_band(fit, part, echoes.occupied, wf) for part in np.array_split(signal, bands)]
    whole = _band(fit, signal, echoes.occupied, wf)
    wanted = regressors[: 3 if parts else 1 : 2]
    correction, degree, scores = _correction(y, conjugate, wanted, mirror)
    return ImageRejection(tuple(found), whole.image_db, correction, degree, *scores)
