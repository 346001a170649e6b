# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking all that stands still off a burst's samples."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Complex, as_complex
from ...errors import InputError, SpoiledBurst
from ...waveform import Waveform, demodulate, modulate
from ..clutter import ClutterRemover
from ..residue import without_rounding
from ..windows import taper
from .movers import Movers, block_weights
from .path import NormalEquations, no_path
from .phase import PhaseTracker
from .power import power_of, rough_power, squared
from .training import LeakageModel, Stretch, filter_for

_LEAST_SAMPLES = 256
_SHORT = 2**16  # samples, up to which a plain fit is quick enough to be tried always
_MOST_ROUNDS = 6
_MARGIN = 24  # taps that the fit to the whole burst has more at each end
_AS_BEFORE = 1.15  # the factor by which a model's residual may change before it is fitted anew


class LeakageCanceller:
    """Subtracts cross-talk and clutter, with their images, distortion and phase noise, and DC.

    It takes the samples of one burst of any signal. The waveform gives only the delays to cover,
    which are those of its prefix. To save time, it starts from the last burst's model if that still
    fits.
    """

    def __init__(self, wf: Waveform) -> None:
        self._wf = checks.instance("wf", wf, Waveform)
        self._filter_for = lru_cache(maxsize=1)(filter_for)  # its memory serves every burst
        self._model: LeakageModel | None = None
        self._length, self._residual_power = 0, 0.0

    def fit(self, received: ArrayLike, sent: ArrayLike) -> LeakageModel:
        """The model of what stands still, from up to some 16,000 samples. Raises `SpoiledBurst`."""
        with np.errstate(all="ignore"):
            return Stretch.of(*self._checked(received, sent), self._wf.cp_len).train(self._wf)

    def __call__(self, received: ArrayLike, sent: ArrayLike) -> Complex:
        """The received samples less all that stands still. Raises `SpoiledBurst`."""
        with np.errstate(all="ignore"):  # what overflows is noticed, and refused
            y, x = self._checked(received, sent)
            return without_rounding(self._wf, self._cleaned(y, x), y, x)

    def _cleaned(self, y: Complex, x: Complex) -> Complex:
        kept = self._model if len(y) == self._length else None
        before = power_of(Stretch.of(y, x, kept).residual()) if kept else 0
        if not self._residual_power / _AS_BEFORE < before < self._residual_power * _AS_BEFORE:
            kept = None
        start = kept or self.fit(y, x)
        cleaned, model = self._cancel(y, x, start)

        # That relies on a signal whose spectrum is the same throughout. A chirp's is not.
        left, came = rough_power(cleaned), rough_power(y)
        if (len(y) <= _SHORT and not model.seams.width) or not left <= came:
            plain = self._cancel_plainly(y, x, start)
            if not left < 1.25 * power_of(plain):
                self._model = None
                return plain
        if not kept:
            self._residual_power = power_of(Stretch.of(y, x, model).residual())
        self._model, self._length = model, len(y)
        model.seams.mend(cleaned)
        if model.seams.width or self._fills_the_band(x):
            # What the taps could not follow comes off subcarrier by subcarrier. That alone is exact
            # for a linear radio whose symbols are delayed one by one.
            wf, is_linear = self._wf, not (model.tracker.is_on or model.distortion.gains.any())
            basis = y - np.complex64(model.path.dc) if model.seams.width and is_linear else cleaned
            grid = ClutterRemover(wf)(basis, demodulate(wf, x))
            cleaned += modulate(wf, grid - demodulate(wf, cleaned))
        return cleaned

    def _fills_the_band(self, x: Complex) -> bool:
        """Whether it is a burst of the waveform, and that has no guard band."""
        wf = self._wf
        if wf.guard or len(x) != wf.burst_len or not wf.cp_len:
            return False
        symbols = x.reshape(wf.symbols, -1)
        return bool(np.allclose(symbols[:, wf.cp_len - 1], symbols[:, -1], 0, 1e-4 * abs(x[-1])))

    def _cancel_plainly(self, y: Complex, x: Complex, start: LeakageModel) -> Complex:
        """By one least-squares fit to all samples, with no phase tracking. It cannot diverge."""
        empty = LeakageModel(start.first_lag, no_path(len(start.path.direct)))
        whole = Stretch(y, x, slice(0, len(y)), empty)
        whole.train(None)
        return whole.left(PhaseTracker())

    def _cancel(self, y: Complex, x: Complex, model: LeakageModel) -> tuple[Complex, LeakageModel]:
        """Fits the filters and the movers to the whole burst, and gives the model with those."""
        # A fractional delay's tails outreach any taps. Cut off, they would show at those ranges.
        margin = min(_MARGIN, len(model.path.direct) // 2)
        path, tracker, first = model.path.widened(margin), model.tracker, margin - model.first_lag
        span = len(path.direct)
        fade = taper(("tukey", 4 / 3 * margin / span), span)
        kernel, hop = self._filter_for(span)
        weights, size = block_weights(-(-len(y) // hop)), hop + span
        plain, pseudo, total, squares = kernel.load(model.distortion, x, first, len(y), weights)
        if not np.isfinite(squares).all():
            raise SpoiledBurst("the sent burst holds NaN or infinity")
        kept = hop * model.seams.kept_share
        part, count = kept / size, kept * float(weights.sum())
        equations = NormalEquations(plain * part, pseudo * part, total * part, count)
        energy = equations.plain[0].real
        realness = squares.conj() / (size * energy / count)
        movers = Movers(model._replace(path=path), equations, realness, size, fade)

        for rounds_left in reversed(range(_MOST_ROUNDS)):
            by_block, phases, with_image, total, left = kernel.correlate(
                y, path, tracker, movers.taps(), movers.shape, model.seams
            )
            if not np.isfinite(left):
                if rounds_left < _MOST_ROUNDS - 1:  # it has diverged
                    return np.full_like(y, np.inf), model
                raise SpoiledBurst("the received burst holds NaN or infinity")
            found = movers.absorb(by_block, count / (kept * energy), phases, with_image / energy)
            rest = equations.solve(found.at_rest * energy, with_image, total).scaled(fade)
            # What a round finds is also noise in its correlations, until it has been taken off.
            if not rounds_left or (found.power * energy <= left / 3 and found.is_settled):
                break
            path = path.plus(rest, 1 / (1 - movers.share))

        path = path.plus(rest)
        moving = movers.taps(is_final=True), movers.shape
        cleaned = kernel.cancel(y, path, tracker, *moving, rest, movers.longest_hold())
        _mute_foreign_ends(cleaned, span + abs(first), left / count)
        return cleaned, model._replace(path=path.widened(-margin))

    def _checked(self, received: ArrayLike, sent: ArrayLike) -> tuple[Complex, Complex]:
        try:
            y, x = as_complex(received), as_complex(sent)
        except (TypeError, ValueError) as error:
            raise InputError(f"received and sent must be arrays of numbers: {error}") from None
        if y.ndim != 1 or y.shape != x.shape or len(y) < _LEAST_SAMPLES:
            raise InputError(
                f"received has shape {y.shape} and sent {x.shape}. Both must be samples, not "
                f"grids, and equally many: at least {_LEAST_SAMPLES}"
            )
        # What is subtracted from a gap would fill it, and hide it from the map's own check.
        length = max(self._wf.symbol_len, 16)
        heard, spoken = (part[: len(y) // length * length].reshape(-1, length) for part in (y, x))
        suspects = 1 + np.flatnonzero(heard[1:, -1] == 0)
        if (spoken[suspects].any(axis=1) & ~heard[suspects].any(axis=1)).any():
            raise SpoiledBurst(f"the received burst {'has a gap' if y.any() else 'is silent'}")
        return y, x


def _mute_foreign_ends(cleaned: Complex, reach: int, usual_power: float) -> None:
    """A burst's ends may hold the leakage of what was sent outside it, which nothing predicts."""
    for end in cleaned[:reach], cleaned[-reach:]:
        end[squared(end) > 25 * usual_power] = 0
