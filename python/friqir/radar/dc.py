# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking a receiver's DC off a burst, while the echoes on subcarrier 0 stay.

In symbol m, subcarrier 0 holds y = h(m) s(m) + d(m). The channel h is interpolated from the nearest
subcarriers, by a linear predictor that is fitted on the rest of the band, and d is a polynomial
fitted to y - h s. That follows a drift of up to about two cycles in a burst.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .. import _kernels, checks
from ..arrays import Array, Complex, as_complex
from ..waveform import Waveform, demodulate
from .echoes import occupied_among

_NEIGHBOURS, _TRAINING_CELLS = 16, 512
_HIGHEST_DEGREE = 16
_SIGNIFICANT = 16  # times the noise, for the energy that a term of the polynomial explains
_PROBES = 8  # symbols
_AS_BEFORE = 3.5  # the factor by which their residual may change before a burst is examined
_HARMLESS_SLOPE = 0.1  # the squared change in a symbol, against the noise of a cell
_ROUNDING = 1e-12


class _Predictor(NamedTuple):
    """The channel on subcarrier 0 from that in `columns`, and the power of its error in a cell.

    With no columns it predicts nothing, and symbols that send more than `most_sent` are left out.
    """

    columns: Array
    taps: Array
    error: float = 0.0
    most_sent: float = np.inf

    def residual(self, grid: Complex, sent: Complex) -> tuple[Array, Array]:
        """For each symbol, y - h s, and a weight that is the inverse of its share of noise."""
        centre = grid.shape[1] // 2
        if not len(self.columns):
            return grid[:, centre].astype(complex), 1.0 * (abs(sent[:, centre]) <= self.most_sent)
        near, own = sent[:, self.columns], sent[:, centre, None]
        factors = self.taps * own / np.where(near == 0, np.inf, near)
        weights = 1 / (1 + (abs(factors) ** 2).sum(axis=1))
        weights[(abs(near) < 1e-2 * abs(own)).any(axis=1)] = 0
        return grid[:, centre] - (factors * grid[:, self.columns]).sum(axis=1), weights


def _predictor(grid: Complex, sent: Complex) -> _Predictor:
    """It has no taps if subcarrier 0 is empty, or the band has too little to fit them on."""
    power, centre = _kernels.column_power(sent), grid.shape[1] // 2
    occupied, none = occupied_among(power), _Predictor(np.zeros(0, int), np.zeros(0))
    if not occupied[centre]:
        return none
    used = np.setdiff1d(np.flatnonzero(occupied) - centre, 0)
    symbols = np.flatnonzero(abs(sent[:, centre]) ** 2 > _kernels.EMPTY_CELL * power.max())
    for count in _NEIGHBOURS, _NEIGHBOURS // 2, _NEIGHBOURS // 4:
        steps = np.append(0, used[np.argsort(abs(used), kind="stable")[:count]])
        places = used[np.isin(used[:, None] + steps, used).all(axis=1)]
        if len(places) < 2 * count:
            continue
        # A fixed draw, as a regular choice could fall in step with pilots.
        draw = np.random.default_rng(0).choice
        cells = (
            draw(symbols, (_TRAINING_CELLS, 1)),
            centre + draw(places, (_TRAINING_CELLS, 1)) + steps,
        )
        heard, spoken = grid[cells].astype(complex), sent[cells].astype(complex)
        whole = (abs(spoken) ** 2 > _kernels.EMPTY_SUBCARRIER * power.max()).all(axis=1)
        if whole.sum() < 4 * count:
            continue
        heard, spoken = heard[whole], spoken[whole]
        rows = heard / spoken / np.sqrt(np.mean(abs(spoken) ** -2, axis=1, keepdims=True))
        gram = np.einsum("ni,nj->ij", rows.conj(), rows) / len(rows)
        loading = (_ROUNDING * gram[0, 0].real + 1e-300) * np.eye(count)
        taps = np.linalg.solve(gram[1:, 1:] + loading, gram[1:, 0])
        error = np.mean(abs(rows[:, 0] - (rows[:, 1:] * taps).sum(axis=1)) ** 2)
        return _Predictor(centre + steps[1:], taps, float(error / (1 + np.sum(abs(taps) ** 2))))
    if len(sent) - len(symbols) >= max(len(sent) // 4, 2):
        return none._replace(most_sent=float(np.sqrt(_kernels.EMPTY_CELL * power.max())))
    return none._replace(error=float(np.median(_kernels.column_power(grid)[occupied])))


class _Drift(NamedTuple):
    """A Legendre series over the burst, empty if none is significant, and the noise of a cell."""

    series: Array
    noise: float


def _drift(grid: Complex, sent: Complex, predictor: _Predictor) -> _Drift:
    residual, weights = predictor.residual(grid, sent)
    weights *= _are_heard(grid)
    count = np.count_nonzero(weights)
    own = sent[:, grid.shape[1] // 2].astype(complex) * (weights > 0)
    if count < 2:
        return _Drift(np.zeros(0), 0.0)
    # What follows s or its image is no DC, but can be told from it only if s varies.
    steadiness = abs(own.sum()) ** 2 / (len(own) * np.sum(abs(own) ** 2) + 1e-300)
    others = []
    if count >= 8 and steadiness < 0.5 and own.any():
        varying = own - own.mean()
        is_on_a_line = abs(np.sum(varying**2)) > 0.9 * np.sum(abs(varying) ** 2)
        others = [own] if is_on_a_line else [own, own.conj()]
    degree = min(_HIGHEST_DEGREE, count // 2)
    terms = np.column_stack([*others, legendre.legvander(_times(len(grid)), degree)])
    basis, triangle = np.linalg.qr(terms * np.sqrt(weights)[:, None])
    target = residual * np.sqrt(weights)
    shares = np.einsum("mi,m->i", basis.conj(), target)
    left = np.sum(abs(target - np.einsum("mi,i->m", basis, shares)) ** 2)
    rounding = _ROUNDING * np.mean(abs(grid[len(grid) // 2].astype(complex)) ** 2)
    noise = max(left / max(count - len(shares), 1), predictor.error, rounding)
    # The predictor's error in a still scene is the same in every symbol, and does not average out.
    doubt = noise + (0 if others else steadiness * count * predictor.error)
    gains = np.cumsum(abs(shares[len(others) :]) ** 2 - _SIGNIFICANT * noise)
    gains -= _SIGNIFICANT * (doubt - noise)
    if gains.max() <= 0:
        return _Drift(np.zeros(0), noise)
    kept = len(others) + int(np.argmax(gains)) + 1
    series = np.linalg.lstsq(triangle[:kept, :kept], shares[:kept], None)[0]
    return _Drift(series[len(others) :], noise)


def _are_heard(rows: Complex) -> Array:
    heard = rows[:, -1] != 0
    heard[~heard] = rows[~heard].any(axis=1)
    return np.asarray(heard)


def _times(symbols: int) -> Array:
    return (2 * np.arange(symbols) + 1) / symbols - 1


def _less(wf: Waveform, received: Complex, series: Array) -> Complex:
    """Within each symbol the series is a parabola. Silent symbols stay so, to be seen as a gap."""
    if not len(series):
        return received
    rows = received.reshape(wf.symbols, -1)
    time = (np.arange(wf.symbol_len) - wf.cp_len - (wf.subcarriers - 1) / 2) / wf.symbol_len
    shapes = np.array([time**0, time, (time**2 - np.mean(time[wf.cp_len :] ** 2)) / 2])
    shapes = as_complex(shapes / np.sqrt(wf.subcarriers))
    shapes = demodulate(wf, shapes.ravel()) if received.ndim == 2 else shapes
    left, is_heard = rows.copy(), _are_heard(rows)
    for order, shape in enumerate(shapes[: len(series)]):
        slope = legendre.legder(series, order, 2 / wf.symbols)
        left -= as_complex(legendre.legval(_times(wf.symbols), slope) * is_heard)[:, None] * shape
    return left.reshape(received.shape)


class _Survey(NamedTuple):
    grid: Complex
    predictor: _Predictor
    drift: _Drift


def _survey(wf: Waveform, received: Complex, sent: Complex) -> _Survey | None:
    grid = received if received.ndim == 2 else demodulate(wf, received)
    if not all(0 < _kernels.column_power(cells).max() < np.inf for cells in (grid, sent)):
        return None
    predictor = _predictor(grid, sent)
    return _Survey(grid, predictor, _drift(grid, sent, predictor))


def _removed(wf: Waveform, received: Complex, sent: Complex, series: Array) -> Complex:
    received = _less(wf, received, series)
    # A drift leaks into the subcarriers that h is taken from, so a second round finds more.
    if len(series) > 1 and (again := _survey(wf, received, sent)):
        return _less(wf, received, again.drift.series)
    return received


def without_dc(wf: Waveform, received: Complex, sent: Complex) -> Complex:
    """A burst, as samples or as a grid, less any DC that stands out of its noise."""
    found = _survey(wf, received, sent)
    return _removed(wf, received, sent, found.drift.series) if found else received


class _Watch:
    """Tells from a few symbols whether a burst is like the surveyed one, whose DC does not show.

    It runs on nearly every burst, so it makes few calls.
    """

    def __init__(self, wf: Waveform, found: _Survey, sent: Complex) -> None:
        self._wf, self._noise, centre = wf, found.drift.noise, wf.subcarriers // 2
        self._step = max(wf.symbols // _PROBES, 1)
        self._probes = slice(self._step // 2, None, self._step)
        self._columns = np.append(centre, found.predictor.columns)
        self._taps = as_complex(np.append(1, -found.predictor.taps))
        self._is_empty = not _uses_dc(sent)
        self._empty_below = _kernels.EMPTY_SUBCARRIER * _kernels.column_power(sent).max()
        residual, weights = found.predictor.residual(found.grid, sent)
        self._usual = max(float(np.mean(abs(residual) ** 2 * weights)), self._noise / 2)

    def is_as_before(self, received: Complex, sent: Complex, harmless: float) -> bool:
        wf, rows, sent = self._wf, received.reshape(len(sent), -1)[self._probes], sent[self._probes]
        if self._is_empty:
            # A copy, as OpenBLAS's dot product reads past the end of a strided vector.
            own, is_grid = sent[:, self._columns[0]].copy(), received.ndim == 2
            levels = rows[:, self._columns[0]] if is_grid else rows[:, wf.cp_len :].sum(axis=1)
            steps = levels[1:] - levels[:-1]
            most = (2 * _AS_BEFORE + harmless * self._step**2) * self._noise * len(steps)
            is_steady = np.vdot(steps, steps).real <= most * (1 if is_grid else wf.subcarriers)
            return bool(is_steady and np.vdot(own, own).real <= self._empty_below * len(own))
        grid = rows if received.ndim == 2 else demodulate(wf, rows.ravel())
        factors = self._taps / sent[:, self._columns]
        residual = np.einsum("mk,mk->m", factors, grid.take(self._columns, 1))
        gains = np.einsum("mk,mk->m", factors, factors.conj())
        power = np.vdot(residual, residual / gains).real / len(rows)
        return bool(self._usual / _AS_BEFORE**2 <= power <= self._usual * _AS_BEFORE)


class DcRemover:
    """Called on each of an antenna's bursts, as samples or as a grid, and the sent grid.

    It returns the burst less the DC, or the very same array if it has none that would show in a
    map. So too if the burst is spoiled or of a wrong shape, which is for the next step to refuse.
    After a burst with none, it looks at only a few symbols of each, until those change.
    """

    def __init__(self, wf: Waveform) -> None:
        self._wf, self._shape = checks.instance("wf", wf, Waveform), (wf.symbols, wf.subcarriers)
        self._watch: _Watch | None = None

    def __call__(self, received: Complex, sent: Complex, any_drift: bool = False) -> Complex:
        """`any_drift` also removes one that stays on an empty subcarrier 0, for work on samples."""
        wf, harmless = self._wf, 0 if any_drift else _HARMLESS_SLOPE
        if sent.shape != self._shape or received.shape not in (self._shape, (wf.burst_len,)):
            return received
        with np.errstate(all="ignore"):
            if self._watch and self._watch.is_as_before(received, sent, harmless):
                return received
            if not (found := _survey(wf, received, sent)):
                return received
            if _shows(found.drift, sent, harmless):
                self._watch = None
                return _removed(wf, received, sent, found.drift.series)
            self._watch = _Watch(wf, found, sent)
            return received


def _uses_dc(sent: Complex) -> bool:
    return bool(occupied_among(_kernels.column_power(sent))[sent.shape[1] // 2])


def _shows(drift: _Drift, sent: Complex, harmless: float) -> bool:
    """On an empty subcarrier 0, only the change within a symbol leaks into the others."""
    if not len(drift.series):
        return False
    levels = legendre.legval(_times(len(sent)), drift.series)
    if _uses_dc(sent):
        return bool(np.mean(abs(levels) ** 2) > drift.noise / 4)
    return bool(np.mean(abs(np.diff(levels)) ** 2) > harmless * drift.noise)
