# SPDX-License-Identifier: GPL-3.0-or-later
"""Several plane waves in one cell: root-MUSIC, refined by least squares.

Echoes in one cell are coherent, so the covariance is averaged over subarrays, forwards and
backwards. That restores its rank for up to 2 N / 3 waves on N antennas, from a single snapshot.
Smoothing costs aperture, which the Gauss-Newton steps on the whole array win back.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Array
from .beamformer import Waves
from .line_array import steering

_REFINEMENTS = 6


def several_waves(snapshots: Array, count: int) -> Waves:
    """So many waves, fitted to [antenna, snapshot]."""
    best, change = _fit(snapshots, _root_music(snapshots, count))
    for _ in range(_REFINEMENTS):
        trial, following = _fit(snapshots, best.steps + change)
        best, change = (
            (trial, following) if trial.residuals < best.residuals else (best, change / 2)
        )
    return best


def _root_music(snapshots: Array, count: int) -> Array:
    length = max(count + 1, round(2 * len(snapshots) / 3))
    subarrays = sliding_window_view(snapshots, length, axis=0).reshape(-1, length)
    forward = np.einsum("sm,sn->mn", subarrays, subarrays.conj())
    noise_space = np.linalg.eigh(forward + forward[::-1, ::-1].conj())[1][:, :-count]
    projector = noise_space @ noise_space.conj().T
    roots = np.roots([np.trace(projector, lag) for lag in range(length - 1, -length, -1)])
    # Roots come in pairs, mirrored in the unit circle. Rounding may put both of one on either side.
    steps: list[float] = []
    left = sorted(roots[roots != 0], key=lambda root: abs(np.log(abs(root))))
    while len(left) > 1 and len(steps) < count:
        root = left.pop(0)
        left.pop(int(np.argmin(abs(np.array(left) - 1 / root.conjugate()))))
        steps.append(np.angle(root))
    return np.resize(steps, count)


def _fit(snapshots: Array, steps: Array) -> tuple[Waves, Array]:
    """The best amplitudes for these phase steps, and the Gauss-Newton change of the steps."""
    waves = steering(len(snapshots), steps)
    inverse = np.linalg.pinv(waves)
    amplitudes = np.einsum("kn,ns->ks", inverse, snapshots)
    rest = snapshots - np.einsum("nk,ks->ns", waves, amplitudes)
    slopes = 1j * np.arange(len(snapshots))[:, None] * waves
    slopes -= waves @ (inverse @ slopes)
    coherence = np.einsum("js,ks->jk", amplitudes.conj(), amplitudes)
    covariance = np.linalg.pinv(2 * (slopes.conj().T @ slopes * coherence).real)  # Cramer-Rao
    pull = 2 * np.einsum("nk,ks,ns->k", slopes.conj(), amplitudes.conj(), rest).real
    wrapped, residual = np.angle(np.exp(1j * steps)), np.sum(abs(rest) ** 2)
    return Waves(wrapped, np.diag(covariance), np.diag(coherence).real, residual), covariance @ pull
