# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain that each chain's IQ imbalance gives its echoes, found with no reflector.

A receiver makes a x + b conj(x) of x. Its ghosts show K = b / conj(a), but angles depend on a. The
I branch has the complex gain a (1 + conj K) and the Q branch a (1 - conj K), so a follows from K if
it is known which branch is true. A transmitter's branches have a (1 +- tau), with tau = b / a.
Under the right assumption an echo's phases lie on a line and its magnitudes are equal, so each
assumption counts by the likelihood of what it leaves.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ...waveform import Waveform
from ..calibration import Calibration
from ..frame import RadarFrame
from ..records import Detection
from .beamformer import strongest_waves
from .finder import is_beyond_crosstalk, noises_of
from .images import ImageFit
from .line_array import steering

_MAIN_LOBE = 5  # cells
_LEAST_SNR_DB, _MOST_ECHOES = 15, 16
_ONE_WAVE = 0.1  # the share of an echo's energy that its wave may leave
_COMPARABLE = 0.1  # of the clearest echo's SNR
_SIGNIFICANT = 16  # in chi-squared
_NEGLIGIBLE = 0.002  # a relative error of a channel's gain
_FIRST_LOOKS, _INTERVAL = 6, 32  # bursts


class BranchGains:
    """Learns from the first bursts with a clear echo, and then now and again.

    Clutter often has several waves in a cell, so it serves only until something moves.

    Args:
        undone: gives the imbalance that ghost cancellation has taken out of the bursts, if any.

    Attributes:
        gains: the a of each antenna of the cube: its receiver's times its transmitter's.
    """

    def __init__(
        self, wf: Waveform, receivers: int, undone: Callable[[], Calibration | None]
    ) -> None:
        self._wf, self._undone = wf, undone
        self.gains: Array = np.ones(receivers * wf.tx_antennas, complex)
        self._images = ImageFit(receivers, wf.tx_antennas)
        self._start(needs_movers=False)

    def _start(self, needs_movers: bool) -> None:
        self._needs_movers, self._bursts, self._weight = needs_movers, 0, 0.0
        self._deviations = np.zeros_like(self.gains)

    def learn(self, frame: RadarFrame, cells: Array) -> None:
        """`cells` are the snapshots of the frame's detections."""
        clear = {
            n: one
            for n, one in enumerate(frame.detections[:_MOST_ECHOES])
            if one.snr_db > _LEAST_SNR_DB and cells[n].all()
        }
        if not clear or len(self.gains) < 3:  # the phases of two always lie on a line
            return
        self._bursts += 1
        movers = [n for n, one in clear.items() if self._is_mover(one)]
        is_due = self._bursts <= _FIRST_LOOKS or self._bursts % _INTERVAL == 0
        if not is_due and (self._needs_movers or not movers):
            return
        found = _deviations_of(cells[movers], [clear[n] for n in movers])
        if found and not self._needs_movers:
            self._start(needs_movers=True)
        elif is_due and not self._needs_movers:
            others = [n for n, one in clear.items() if is_beyond_crosstalk(one, self._wf)]
            found = _deviations_of(cells[others], [clear[n] for n in others])
        if found:
            self._add(*found)
            self.gains = self._explained(frame, [*clear.values()])

    def _is_mover(self, echo: Detection) -> bool:
        """Clutter and its ghosts lie at zero and at the highest velocity."""
        cells = abs(echo.velocity_mps) / self._wf.velocity_resolution
        return _MAIN_LOBE <= cells <= self._wf.symbols / 2 - _MAIN_LOBE

    def _add(self, deviations: Array, weight: float) -> None:
        self._weight += weight
        self._deviations += (deviations - self._deviations) * weight / self._weight

    def _explained(self, frame: RadarFrame, echoes: list[Detection]) -> Array:
        variance = 1 / self._weight + _NEGLIGIBLE**2
        if np.sum(abs(self._deviations) ** 2) < _SIGNIFICANT * variance:
            return np.ones_like(self.gains)
        self._images.add(frame, echoes, undone := self._undone())
        k, tau, of_images = self._images.solve(undone)
        return np.exp(_expected(self._deviations, variance + of_images, k, tau))


def _deviations_of(cells: Array, echoes: Sequence[Detection]) -> tuple[Array, float] | None:
    """The logarithms of the antennas' gains, by the clearest echoes that are nearly one wave.

    Their weight is one over the variance of a real or imaginary part.
    """
    waves = strongest_waves(cells[..., None], np.pi)
    is_wave = waves.residuals < _ONE_WAVE * np.sum(abs(cells) ** 2, axis=1)
    if not is_wave.any():
        return None
    weights = is_wave * 2 * waves.energies / (noises_of(echoes) + 1e-200)
    used = weights >= _COMPARABLE * weights.max()
    aligned = cells[used] * steering(cells.shape[1], -waves.steps[used]).T
    each = _off_plane_wave(np.log(aligned / aligned.mean(axis=1, keepdims=True)))
    return np.median(each.real, 0) + 1j * np.median(each.imag, 0), float(weights[used].mean())


def _expected(deviations: Array, variance: float, k: Array, tau: Array) -> Array:
    """The posterior mean of log a. Opposite assumptions that fit alike cancel in it."""
    options = (_assumptions(k.conj())[:, None] + _assumptions(tau)).reshape(-1, len(deviations))
    left = np.sum(abs(deviations - _off_plane_wave(options)) ** 2, axis=1)
    freedom = 2 * len(deviations) - 3
    # What an assumption leaves beyond the noise is put down to other errors of the channels.
    spread = np.maximum(left / freedom, variance)
    likelihood = -left / (2 * spread) - freedom / 2 * np.log(spread)
    return np.asarray(np.average(options, 0, np.exp(likelihood - likelihood.max())))


def _assumptions(image: Array) -> Array:
    """log a as [assumption, antenna]: a is 1, I is true, Q is, or both err alike.

    The gain and the phase may be true in different branches, and either error may come first.
    """
    true_i, true_q = (-np.log(1 + sign * image) for sign in (1, -1))
    each = np.array([0 * true_i, true_i, true_q, (true_i + true_q) / 2])
    reordered = -each[1:3].real - np.log(1 - abs(image) ** 2)
    gains = np.concatenate([each.real, reordered])
    return np.asarray(gains[:, None] + 1j * each.imag).reshape(-1, len(image))


def _off_plane_wave(logarithms: Array) -> Array:
    """What is left along the last axis without the mean, and without the slope of the phases."""
    places = np.arange(count := logarithms.shape[-1]) - (count - 1) / 2
    slopes = np.sum(places * logarithms.imag, axis=-1, keepdims=True) / np.sum(places**2)
    return np.asarray(logarithms - logarithms.mean(axis=-1, keepdims=True) - 1j * slopes * places)
