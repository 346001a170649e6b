# SPDX-License-Identifier: GPL-3.0-or-later
"""Sent grids with empty cells inside their band, and the sidelobes that those give an echo."""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _kernels, checks
from ..arrays import Array, Complex
from ..waveform import Waveform
from .echoes import occupied_among
from .point_response import PointResponse
from .records import Detection

_STRAY_CELLS = 1e-4  # the share that may be empty by chance, in a signal that is like noise
_FINE = 2  # samples of the response in each resolution cell
_MARGIN = 1.25  # for the error in a peak's height, and a channel that differs between the gaps
_ALIAS, _AS_STRONG = 0.9, 0.95  # shares of an echo's amplitude


def band_and_gaps(sent: Complex) -> tuple[int, str | None]:
    """Those fields of a `MapSpec`. An empty subcarrier 0 alone is no gap: it makes a ridge."""
    power = _kernels.column_power(sent)
    occupied, centre = occupied_among(power), len(power) // 2
    first, last = np.flatnonzero(occupied)[[0, -1]]
    used = (abs(sent) > np.sqrt(_kernels.EMPTY_CELL * power.max())) & occupied
    cells = len(sent) * np.count_nonzero(occupied)
    if np.count_nonzero(used) >= (1 - _STRAY_CELLS) * cells:
        if occupied[first:centre].all() and occupied[max(centre + 1, first) : last].all():
            return int(last - first + 1), None
        used[:] = occupied
    packed = zlib.compress(np.packbits(used[:, first : last + 1]).tobytes())
    return int(last - first + 1), base64.b64encode(packed).decode()


def used_cells(gaps: str, symbols: int, band: int) -> Array:
    """[symbol, subcarrier of the band]: whether anything was sent there."""
    size = -(-symbols * band // 8)
    try:
        packed = zlib.decompressobj().decompress(base64.b64decode(gaps), size + 1)
    except (TypeError, ValueError, zlib.error):
        packed = b""
    if len(packed) != size or not any(packed):
        raise checks.refusal("gaps", gaps, "what MapSpec.for_sent gives for this waveform and band")
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), count=symbols * band)
    return bits.reshape(symbols, band).astype(bool)


class Sidelobes:
    """Drops the detections that a stronger one's response accounts for.

    That response is the 2-D transform of `weights`, the window on the cells that were sent, so the
    gaps may differ from symbol to symbol. Of places that the gaps leave ambiguous, as a comb does,
    the nearest is kept, and of those the slowest. `threshold` is the detector's, against the noise.
    """

    def __init__(
        self,
        wf: Waveform,
        weights: Array,
        responses: tuple[PointResponse, PointResponse],
        remove_ridges: bool,
        threshold: float,
    ) -> None:
        from scipy import fft, ndimage

        cells = (weights / weights.sum()).astype(np.float32)
        response = abs(fft.fft2(cells, (_FINE * wf.symbols, _FINE * wf.subcarriers)))
        if remove_ridges:  # what comes off a row is a typical sidelobe, in any phase
            response += np.median(response, axis=1, keepdims=True)
        self._envelope = ndimage.maximum_filter(response, (_FINE + 1, 2 * _FINE + 1), mode="wrap")
        self._units = np.array([wf.velocity_resolution, wf.range_resolution]) / _FINE
        self._threshold, (down, along) = threshold, responses
        # A sidelobe's height was interpolated as if it were an echo's, which may have raised it.
        self._margin = _MARGIN / max(float(down.gain[-1] * along.gain[-1]), 0.25)
        self._least_errors = (
            down.fringe * 2 * wf.max_velocity / down.cells,
            along.fringe * wf.max_range / along.cells,
        )

    def __call__(self, found: Sequence[Detection]) -> list[Detection]:
        """Both are ordered from the strongest down."""
        places = np.reshape([(it.velocity_mps, it.range_m) for it in found], (-1, 2)) / self._units
        amplitudes = 10 ** (np.array([it.power_db for it in found]) / 20)
        snrs = 10 ** (np.array([it.snr_db for it in found]) / 10)
        spare = amplitudes * np.maximum(1 - np.sqrt(self._threshold / snrs), 1e-3)
        kept = []
        while (left := np.flatnonzero(spare > 0)).size:
            is_alias = self._leaks(places[left] - places[left[0]]) > _ALIAS
            aliases = left[is_alias & (amplitudes[left] > _AS_STRONG * amplitudes[left[0]])]
            ranges = places[aliases, 1]
            nearest = aliases[ranges < ranges.min() + _FINE]
            kept.append(echo := nearest[np.argmin(abs(places[nearest, 0]))])
            leaks = self._leaks(places[left] - places[echo])
            spare[left] -= self._margin * amplitudes[echo] * leaks
        return [self._with_fringes(found[index]) for index in sorted(kept)]

    def _with_fringes(self, one: Detection) -> Detection:
        errors = one.velocity_error_mps, one.range_error_m
        velocity, distance = map(max, errors, self._least_errors)
        return replace(one, range_error_m=distance, velocity_error_mps=velocity)

    def _leaks(self, steps: Array) -> Array:
        rows, columns = (np.rint(steps).astype(int) % self._envelope.shape).T
        return np.asarray(self._envelope[rows, columns])
