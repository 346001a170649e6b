# SPDX-License-Identifier: GPL-3.0-or-later
"""Each symbol's common phase and delay, measured on what stands still and not on what moves."""

from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..radar.windows import taper
from .static_fit import StaticFit

_OUTLIER = 10  # a cell's power over the noise's mean
_SCALE = 3  # the same, at which a cell counts half
_MOST_TONES = 4
_LEAST_WINDOW = 0.02
_NEIGHBOURS = 15  # Doppler cells, over which the phase noise's spectrum is smooth


def delay_errors(fit: StaticFit, is_sound: Array) -> Array:
    """In samples: the line that fits the symbols' delays against the static response.

    The window keeps fast movers out of it. Slow ones are fitted along, as tones.
    """
    paths = fit.paths / np.linalg.norm(fit.paths)
    slopes = fit.slopes - paths * np.vdot(paths, fit.slopes)  # the rest is a change of phase
    roots = np.sqrt(taper("blackman-harris", len(is_sound)) * is_sound)
    times = np.linspace(-1, 1, len(roots))
    delays = roots * np.sum(fit.taps * slopes.conj(), axis=1) / np.sum(abs(slopes) ** 2)
    noise = np.median(abs(np.fft.fft(delays * roots)) ** 2) / np.log(2) / np.sum(roots**2)
    return _slope_among_tones(delays, times * roots, roots, noise) * times


def _slope_among_tones(delays: Array, line: Array, roots: Array, noise: float) -> float:
    """Least squares for a constant, the line, and those slow tones that stand out of the noise.

    `delays` and `line` are already weighted by `roots`.
    """
    # Each fitted term is projected out of all the others, so the line comes last.
    terms = np.vstack([delays, line, _slow_tones(len(roots)) * roots])
    chosen = roots
    for _ in range(_MOST_TONES + 1):
        terms -= np.outer(np.einsum("tm,m->t", terms, chosen.conj()) / _energy(chosen), chosen)
        (delays, line), tones = terms[:2], terms[2:]
        slope = np.vdot(line, delays).real / _energy(line)
        on_line = np.einsum("tm,m->t", tones, line.conj())
        room = _energy(tones) - abs(on_line) ** 2 / _energy(line) / 2
        matches = np.einsum("tm,m->t", tones, (delays - slope * line).conj())
        gains = abs(matches) ** 2 / (room + 1e-3 * _energy(roots))
        if gains.max() <= _OUTLIER * noise:
            break
        chosen = tones[gains.argmax()].copy()
    return float(slope)


@lru_cache(maxsize=4)
def _slow_tones(count: int) -> Array:
    cells = np.arange(0.75, 5, 0.25)
    return np.exp(2j * np.pi * np.outer(np.append(-cells, cells), np.arange(count) / count))


def _energy(values: Array) -> Array:
    return np.sum(values.real**2 + values.imag**2, axis=-1)


def phase_errors(fit: StaticFit, so_far: Array, is_sound: Array) -> Array:
    """In radians, beyond the phases that were taken off `so_far`.

    With h the static taps and e a symbol's residual ones, the least-squares phase is
    arg(1 + h* e / h* h). That takes half of any mover that shares cells with h, and mirrors it to
    the opposite velocity, so the movers' share is given back.
    """
    paths, symbols = fit.paths, np.arange(len(so_far))
    errors = np.angle(1 + np.sum(fit.taps * paths.conj(), axis=1) / np.sum(abs(paths) ** 2))
    left = ((paths + fit.taps) * np.exp(-1j * errors)[:, None] - paths) * is_sound[:, None]
    total = np.interp(symbols, symbols[is_sound], np.unwrap((so_far + errors)[is_sound]))
    given_back = _movers_share(left, paths, _wander(total)) - senders_image(total)
    return (total - so_far + given_back + np.pi) % (2 * np.pi) - np.pi


def _wander(phases: Array) -> Array:
    """What a constant frequency leaves of unwrapped phases."""
    symbols = np.arange(len(phases))
    return phases - np.polyval(np.polyfit(symbols, phases, 1), symbols)


def senders_image(phases: Array) -> Array:
    """Its share of unwrapped phases. Under FRIQIR it turns even and odd symbols opposite ways."""
    count = len(phases)
    window, signs = taper("blackman-harris", count), 1 - 2 * (np.arange(count) % 2)
    cells = np.fft.rfft(_wander(phases) * signs * window)[: 2 * _NEIGHBOURS] / window.sum()
    stands_out = abs(cells[0]) ** 2 > 2 * _OUTLIER * np.median(abs(cells) ** 2)
    return cells[0].real * signs * stands_out


def _movers_share(left: Array, paths: Array, wander: Array) -> Array:
    """The phase that leaves the fewest peaks in the Doppler spectrum of the taps.

    A phase with the spectrum P(f) adds j P(f) h at f and j conj(P(f)) h at -f, and a mover is on
    one side only. P is fitted to both under a Cauchy cost, which ignores the movers' cells. For a
    mover at a path's very range both sides fit, and the one wins that leaves a smooth `wander`.
    """
    from scipy import fft, ndimage

    count = len(left)
    window = taper("hann", count + 2)[1:-1]
    cells = fft.fft((left - np.average(left, 0, window)) * window[:, None], axis=0)
    known = fft.rfft(wander * window)
    rows = np.arange(len(known))
    both = np.hstack([cells[rows], cells[-rows].conj()])
    model = np.concatenate([1j * paths, -1j * paths.conj()])
    powers, energy = abs(both) ** 2, np.sum(abs(model) ** 2)
    noise = max(np.median(powers) / np.log(2), 1e-14 * energy * count**2)

    # Only the frequencies at which something stands out are fitted.
    is_loud = ndimage.maximum_filter1d(powers.max(axis=1), 3) > _OUTLIER * noise
    is_loud[[0, -1] if count % 2 == 0 else [0]] = False  # which are their own mirrors
    usual = ndimage.median_filter(abs(known) ** 2, _NEIGHBOURS, mode="reflect") / np.log(2)
    seen, known, usual = both[is_loud], known[is_loud], usual[is_loud] + noise / energy

    def misfits(trials: Array) -> Array:
        return 1 + abs(seen - trials[..., None] * model) ** 2 / (_SCALE * noise)

    def fitted(weights: Array) -> Array:
        return np.sum(weights * seen * model.conj(), -1) / np.sum(weights * abs(model) ** 2, -1)

    # The cost has local minima, so the fit starts from no phase, all phase, and each side alone.
    is_upper = np.arange(len(model)) < len(paths)
    trials = np.array([0 * known, -known, fitted(is_upper), fitted(~is_upper)])
    for _ in range(3):
        trials = fitted(1 / misfits(trials))
    costs = np.log(misfits(trials)).sum(axis=-1) + np.log1p(abs(known + trials) ** 2 / usual)
    spectrum = np.zeros(len(rows), complex)
    spectrum[is_loud] = np.take_along_axis(trials, costs.argmin(axis=0)[None], 0)[0]
    return fft.irfft(spectrum, count) / np.maximum(window, _LEAST_WINDOW)
