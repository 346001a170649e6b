# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel that a burst met, by subcarrier or by range."""

import math
from typing import Any

import numpy as np

from ... import _kernels, checks
from ...arrays import Array, Complex, as_complex
from ...waveform import Waveform
from ..cpi import Cpi
from ..cube import MapSpec
from ..echoes import Echoes
from ..windows import Window, taper

Span = tuple[float, float]

_RIDGE_CELLS = 31  # whose median is a symbol's ridge; it adds 0.2 dB of noise


def cells_of(name: str, ranges: Any, spec: MapSpec) -> slice:
    """The map's cells from that which holds the first of two ranges to that of the second."""
    axis = spec.axes.ranges
    if ranges is None:
        return slice(0, len(axis))
    try:
        near, far = (checks.real(name, end) for end in ranges)
    except (TypeError, ValueError):
        near = far = math.nan
    if not (0 <= near <= far and near <= spec.axes.edges[1]):
        allowed = f"two ranges, near and far, with the first from 0 to {spec.axes.edges[1]:g} m"
        raise checks.refusal(name, ranges, allowed)
    first, last = (int(np.abs(axis - min(end, axis[-1])).argmin()) for end in (near, far))
    return slice(first, last + 1)


def checked_range(name: str, range_m: object, wf: Waveform) -> float:
    return checks.real(name, range_m, 0, checks.instance("wf", wf, Waveform).max_range)


def echoes_of(wf: Waveform, cpi: Cpi) -> list[Echoes]:
    """Of each antenna. Raises `SpoiledBurst`."""
    return [Echoes(wf, one, cpi.sent) for one in checks.instance("cpi", cpi, Cpi).received]


def steering(subcarriers: int, delay: float | Array) -> Array:
    """exp(j 2 pi k delay / Nc), which takes so many samples of delay off subcarrier k."""
    return np.exp(2j * np.pi * np.multiply.outer(delay, np.arange(subcarriers) / subcarriers - 0.5))


def band_window(window: Window, occupied: Array) -> Array:
    """Spread over the subcarriers in use as a map's is, with a sum of 1."""
    used = np.flatnonzero(occupied)
    weights = np.zeros(len(occupied))
    weights[used] = taper(window, int(used[-1] - used[0]) + 1)[used - used[0]]
    return weights / max(weights.sum(), 1e-30)


def quotients(echoes: Echoes, factors: Array) -> Complex:
    """Received over sent, times a factor for each subcarrier. It is 0 where nothing was sent."""
    power = np.square(echoes.sent.real)
    power += np.square(echoes.sent.imag)
    power[power <= echoes.empty_below] = np.inf
    cells = echoes.sent.conj()
    cells *= echoes.received
    cells *= np.reciprocal(power, out=power)
    cells *= as_complex(factors * echoes.occupied)
    return cells


def range_profiles(echoes: Echoes, spec: MapSpec, cells: slice, delay: float) -> Complex:
    """[symbol, range]: a map before its Doppler transform. An echo on a cell gives its gain."""
    from scipy import fft

    width, size = spec.wf.subcarriers, spec.axes.all_ranges
    in_band = echoes.occupied.copy()
    if spec.remove_ridges:  # which restores what subcarrier 0 would have given
        in_band[width // 2] |= in_band[: width // 2].any() and in_band[width // 2 :].any()
    weights = band_window(spec.window, in_band) * steering(width, delay)
    profiles = fft.ifft(quotients(echoes, weights), size, norm="forward", overwrite_x=True)
    # The transform counts subcarriers from the lowest, and the phase is to be that at the carrier.
    centred = as_complex(np.exp(-1j * np.pi * width / size * np.arange(size)))
    kept = profiles[:, cells] * centred[cells]
    if spec.remove_ridges:
        some = np.linspace(0, size, _RIDGE_CELLS, endpoint=False).astype(int)
        ridges = profiles[:, some] * centred[some]
        kept -= (np.median(ridges.real, axis=1) + 1j * np.median(ridges.imag, axis=1))[:, None]
    return kept


def response_at_rest(echoes: Echoes, delay: float) -> Array:
    """Each subcarrier's mean gain over a burst, under a taper that keeps movers out."""
    weights = taper("hann", len(echoes.sent) + 2)[1:-1]
    sums = _kernels.static_moments(echoes.received, echoes.sent, weights, echoes.empty_below)
    gains = sums[1] * echoes.occupied / np.maximum(sums[0].real, 1e-30)
    return gains * steering(len(gains), delay)


def reference_phasor(wf: Waveform, cpi: Cpi, range_m: float | None, delay: float) -> complex:
    """What takes the phase of the first antenna's path at rest at that range off a burst."""
    if range_m is None:
        return 1
    echoes = Echoes(wf, cpi.received[0], cpi.sent)
    gains = response_at_rest(echoes, delay + range_m / wf.range_resolution)
    return complex(np.exp(-1j * np.angle(np.sum(band_window("hann", echoes.occupied) * gains))))
