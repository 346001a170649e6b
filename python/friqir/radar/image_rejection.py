# SPDX-License-Identifier: GPL-3.0-or-later
"""How strong a radio's image is across the band, from one burst of a known signal.

On each subcarrier, what was received is regressed on what was sent there and on its mirror. When
the phase turns, as between two radios, the receiver's image turns the other way, and so parts from
the transmitter's.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array, Complex, as_complex, decibels
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform
from ..waveform.ofdm import image_of
from .echoes import Echoes
from .image_regression import Fit, carrier_offset, common_phasors, regress, shifted

_LEAST_SYMBOLS, _LEAST_TO_PART, _MOST_CELLS = 8, 16, 2**19
_HIGHEST_DEGREE = 10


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


def _band(fit: Fit, signal: Array, occupied: Array, wf: Waveform) -> ImageBand:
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
            regress(cells[rows][:, columns], wanted[:, rows][:, :, columns]).residual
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
        fits.append(
            terms @ np.linalg.lstsq(terms * weight[:, None], halves[0][1] / weight, None)[0]
        )
    cells = len(received) // 2 * len(columns)
    degree = min(
        range(len(fits)), key=lambda d: cells * np.log(left(fits[d], 0)) + d * np.log(cells)
    )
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
    offset = carrier_offset(wf, y, s)
    y, conjugate = shifted(y, -offset), shifted(image_of(y), -offset)
    turn = common_phasors(y, s)
    parts = abs(np.mean(turn**2)) < 0.9 and len(y) >= _LEAST_TO_PART
    behind, behind_too = (turn.conj() * shifted(cells, -2 * offset) for cells in (image_of(s), s))
    regressors = np.array([turn * s, behind, turn * image_of(s), behind_too])
    regressors *= np.array([echoes.occupied, image_of(echoes.occupied * 1)])[[0, 1, 1, 0], None]
    fit = regress(y, regressors if parts else regressors[:2])
    found = [_band(fit, part, echoes.occupied, wf) for part in np.array_split(signal, bands)]
    whole = _band(fit, signal, echoes.occupied, wf)
    correction, degree, scores = _correction(
        y, conjugate, regressors[: 3 if parts else 1 : 2], mirror
    )
    return ImageRejection(tuple(found), whole.image_db, correction, degree, *scores)
