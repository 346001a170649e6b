# SPDX-License-Identifier: GPL-3.0-or-later
"""How strong a radio's image is across the band, from one burst of a known signal.

On each subcarrier, what was received is regressed on what was sent there and on its mirror. When
the phase turns, as between two radios, the receiver's image turns the other way, and so parts from
the transmitter's.

An image's power is the sum over subcarriers of |g|^2 - v, where v is the variance of its fitted
factor g. That sum has the variance sum(2 |g|^2 v + v^2), and more for the error in v itself.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array, Complex, as_complex, decibels
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform
from ..waveform.ofdm import image_of
from .dc import without_dc
from .echoes import Echoes

_LEAST_SYMBOLS, _LEAST_TO_PART, _MOST_CELLS = 8, 16, 2**19
_HIGHEST_DEGREE = 10
_ALIASES = (0, -1, 1, -2, 2)
_SEEN, _BOUND = 3, 2  # standard errors: over nothing to be measured, and from estimate to bound
# The noise estimate's relative bias and variance, times the symbols, as found on white noise.
_MEDIAN_BIAS, _MEDIAN_SCATTER = 1.2, 3.2
_DB = 10 / np.log(10)  # for a small relative change of power


@dataclass(frozen=True)
class ImageBand:
    """The image of the signal around `frequency_hz`, in dB against that signal.

    No figure is under `limit_db`, the least that the noise lets one measure. The two sides are
    `None` unless the phase turned within the burst.

    Each figure has either a standard error, `*_error_db`, or, if it is in the noise, a level that
    it lies under with 97% confidence, `*_bound_db`. The other is `None`.
    """

    frequency_hz: float
    image_db: float
    limit_db: float
    transmitter_db: float | None
    receiver_db: float | None
    image_error_db: float | None = None
    image_bound_db: float | None = None
    transmitter_error_db: float | None = None
    transmitter_bound_db: float | None = None
    receiver_error_db: float | None = None
    receiver_bound_db: float | None = None


@dataclass(frozen=True)
class ImageRejection:
    """The bands, and a smooth correction that was fitted on half the symbols.

    `uncorrected_db`, `flat_db` and `corrected_db` are all that the sent signal does not explain,
    noise included, on the other half of the symbols and on the subcarriers where images fall.
    Errors and bounds are as in `ImageBand`.
    """

    bands: tuple[ImageBand, ...]
    image_db: float
    correction: Complex
    degree: int
    uncorrected_db: float
    flat_db: float
    corrected_db: float
    uncorrected_error_db: float | None = None
    flat_error_db: float | None = None
    corrected_error_db: float | None = None
    image_error_db: float | None = None
    image_bound_db: float | None = None

    def corrected(self, grid: ArrayLike) -> Complex:
        """A received grid without its image."""
        cells = as_complex(grid)
        return cells - self.correction * image_of(cells)


def figure_text(measured: ImageBand | ImageRejection, name: str, sign: int = 1) -> str:
    """Such as "-42.7 +- 0.2" or "< -55.0", for the field `name`_db. A `sign` of -1 negates it."""
    if (error := getattr(measured, f"{name}_error_db")) is None:
        bound = math.ceil(10 * getattr(measured, f"{name}_bound_db")) / 10
        return f"{'<' if sign > 0 else '>'} {sign * bound:.1f}"
    digits = 1 if error >= 0.2 else 2
    return f"{sign * getattr(measured, f'{name}_db'):.{digits}f} +- {max(error, 0.01):.{digits}f}"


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
    noise /= 1 + _MEDIAN_BIAS / len(cells)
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


class _Power(NamedTuple):
    """An image against its signal, and the estimate's standard error: with none, and as it is."""

    excess: float
    chance: float
    error: float

    @property
    def level(self) -> float:
        return max(self.excess, _SEEN * self.chance, 1e-30)

    def error_and_bound_db(self, stated: float) -> tuple[float | None, float | None]:
        """Of the level `stated`, which is too high if a part of it is in the noise."""
        if self.excess > _SEEN * self.chance:
            return float(_DB * np.hypot(self.error, stated - self.excess) / stated), None
        return None, float(decibels(max(self.excess + _BOUND * self.error, stated)))


def _power(fit: _Fit, side: int, mirror: Array, direct: Array) -> _Power:
    """Of the regressor `side` on the subcarriers `mirror`, against the signal on `direct`."""
    signal, noise = abs(fit.factors[direct, 0]) ** 2, fit.variances[mirror, side]
    reference, excesses = signal.sum(), abs(fit.factors[mirror, side]) ** 2 - noise
    excess, chance = excesses.sum() / reference, np.linalg.norm(noise) / reference
    own = 2 * max(np.sum(excesses * noise), 0) / reference**2
    of_reference = 2 * excess**2 * np.sum(signal * fit.variances[direct, 0]) / reference**2
    of_noise = chance**2 * (1 + _MEDIAN_SCATTER / len(fit.residual))
    return _Power(excess, chance, np.sqrt(of_noise + own + of_reference))


def _band(fit: _Fit, signal: Array, occupied: Array, wf: Waveform) -> ImageBand:
    mirror = wf.subcarriers - signal
    sides = [_power(fit, 1, mirror, signal)]
    if fit.factors.shape[1] > 2:
        # The transmitter's image goes through the channel at the mirror. The receiver's does not.
        sides.append(_power(fit, 2, mirror, np.where(occupied[mirror], mirror, signal)))
    excesses, chances, errors = np.transpose(sides)
    both = _Power(excesses.sum(), chances.sum(), float(np.linalg.norm(errors)))
    total = sum(side.level for side in sides)
    frequency = float(signal.mean() / wf.subcarriers - 0.5) * wf.sample_rate
    image, limit = decibels([total, _SEEN * both.chance]).tolist()
    if len(sides) == 1:
        return ImageBand(frequency, image, limit, None, None, *both.error_and_bound_db(total))
    receiver, transmitter = sides
    return ImageBand(
        frequency,
        image,
        limit,
        float(decibels(transmitter.level)),
        float(decibels(receiver.level)),
        *both.error_and_bound_db(total),
        *transmitter.error_and_bound_db(transmitter.level),
        *receiver.error_and_bound_db(receiver.level),
    )


def _correction(
    received: Array, conjugate: Array, wanted: Array, columns: Array
) -> tuple[Array, int, list[float]]:
    """Fits y(k) - c(k) conj(y(-k)) to the `wanted` regressors, with c a polynomial.

    Returns c, its degree, and the three scores followed by their errors.
    """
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
    tried = 0 * place, fits[0], fits[degree]
    scores = decibels([left(one, 1) for one in tried]).tolist()
    errors = [_score_error_db(abs(own - one * image) ** 2, len(wanted)) for one in tried]
    return correction, degree, scores + errors


def _score_error_db(powers: Array, regressors: int) -> float:
    """That of the sum of a residual's `powers`, from how they scatter on each subcarrier."""
    symbols = len(powers)
    variance = powers.var(axis=0, ddof=1).sum() * symbols**2 / (symbols - regressors)
    return float(_DB * np.sqrt(variance) / max(powers.sum(), 1e-300))


def measure_image(
    wf: Waveform, received: ArrayLike, sent: ArrayLike, bands: int = 8
) -> ImageRejection:
    """From one burst, received as samples or as a grid. Raises `SpoiledBurst`."""
    checks.instance("wf", wf, Waveform)
    checks.integer("symbols", wf.symbols, _LEAST_SYMBOLS, 2**24, why="to fit and to score")
    echoes = Echoes(wf, received, sent)
    last = slice(-max(_MOST_CELLS // wf.subcarriers, 4 * _LEAST_TO_PART), None)
    y = without_dc(wf, echoes.received, echoes.sent)[last].astype(complex)
    s = echoes.sent[last] * echoes.occupied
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
    result = ImageRejection(tuple(found), whole.image_db, correction, degree, *scores)
    return replace(result, image_error_db=whole.image_error_db, image_bound_db=whole.image_bound_db)
