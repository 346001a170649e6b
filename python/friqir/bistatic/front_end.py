# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's own DC and IQ image, which a CFO turns from static faults into moving ones."""

import numpy as np

from ..arrays import Array, as_complex
from ..link.capture import NO_IMAGE, Capture
from ..waveform import layout_of
from .clocks import Clocks
from .static_fit import StaticFit, angular_frequencies

_ROWS = 128  # enough for an error that spreads over the whole map
_HARMLESS_DC = 3e-4  # of the residual's power, most of which may be phase noise that goes later
_REACH = 12  # taps of the image's filter on each side
_A_PEAK = 9  # what one fitted number must explain, over the noise
_LARGEST_IMAGE = 0.6  # in power. More is a dead branch, which nothing undoes
_MOSTLY_STATIC = 0.9


class FrontEnd:
    """With c = r - dc, c - K * conj(c) has neither fault. Both are kept from burst to burst."""

    def __init__(self) -> None:
        self._dc: complex | None = None
        self._image = NO_IMAGE

    def applied(self, capture: Capture) -> Capture:
        self._dc = capture.dc if self._dc is None else self._dc
        return capture._replace(dc=self._dc, image=self._image)

    def refine(self, capture: Capture, clocks: Clocks, fit: StaticFit) -> bool:
        """From what the `applied` capture left. Returns whether either has changed."""
        dc, taps = _dc_error(capture, clocks, fit), _image_error(capture, clocks, fit)
        self._dc = capture.dc + dc
        is_new = taps.any()
        taps[(len(taps) - len(self._image)) // 2 :][: len(self._image)] += self._image
        if not (is_new and np.sum(abs(taps) ** 2) < _LARGEST_IMAGE):
            return bool(dc)
        unused = int(np.argmax(taps != 0))
        self._image = as_complex(taps[unused : len(taps) - unused])
        return True


def _dc_error(capture: Capture, clocks: Clocks, fit: StaticFit) -> complex:
    """By least squares on some symbols, or 0 if it would not raise the floor."""
    some = slice(None, None, capture.wf.symbols // _ROWS | 1)
    silence = np.zeros(len(capture.samples), np.complex64)
    response = clocks.demodulate(capture._replace(samples=silence, dc=-1, image=NO_IMAGE), some)
    error = complex(np.mean(fit.residual[some] * response.conj()))
    least = max(_HARMLESS_DC, _A_PEAK / response.size) * fit.cell_noise
    return error if abs(error) ** 2 > least else 0


def _static_share(capture: Capture, clocks: Clocks, weights: Array) -> float:
    """How much of the image the static fit takes for the sender's: all of it with no CFO."""
    wf = capture.wf
    turns = np.exp(2j * (2 * np.pi * clocks.frequency * capture.windows + clocks.phases)) * weights
    signs = (1 - 2 * (np.arange(wf.symbols) % 2)) * (wf.rule == "friqir")
    steady = (abs(turns.sum()) ** 2 + abs(np.sum(turns * signs)) ** 2) / weights.sum() ** 2
    return float(steady * np.sinc(2 * clocks.frequency * wf.subcarriers) ** 2)


def _image_error(capture: Capture, clocks: Clocks, fit: StaticFit) -> Array:
    """The taps to add to K, or zeros if chance explains them.

    They make the residual uncorrelated with the conjugate of the corrected samples, which noise
    does not bias. Without a CFO the image stands still as on one radio, and is left in.
    """
    wf = capture.wf
    reach = min(_REACH, wf.subcarriers // 8)
    if (static := _static_share(capture, clocks, fit.weights)) > _MOSTLY_STATIC:
        return np.zeros(2 * reach + 1, complex)
    # Only the image's part on its own subcarrier gathers in a peak, and needs all the symbols.
    shift = 2 * clocks.frequency * wf.subcarriers
    some = slice(None, None, int(min(shift**2, wf.symbols / _ROWS)) | 1)
    mirror = clocks.demodulate(capture._replace(image=capture.image.conj()), some, conjugate=True)
    weights, parts = fit.weights[some], mirror.view(np.float32)
    powers = np.einsum("m,mk,mk->k", weights, parts, parts).reshape(-1, 2).sum(axis=1)
    # Noise counts twice, as it is in both factors of the correlation.
    powers = powers.astype(float) * (1 - static) + fit.cell_noise * weights.sum()
    np.conjugate(mirror, out=mirror)
    mirror *= fit.residual[some]
    matches = np.einsum("m,mk->k", weights, parts).view(np.complex64)

    # Under a design rule, the products of a subcarrier and of its mirror are not independent.
    is_peak = abs(shift) < 2 and wf.rule != "standard"  # which the movers' power does not hide
    cell_noise = fit.noise_in_map() if is_peak else fit.cell_noise
    noise = 2 * cell_noise * np.sum(weights**2) / weights.sum()
    occupied = layout_of(wf).occupied
    omega = angular_frequencies(wf)[occupied] + 2 * np.pi * clocks.frequency
    return _fitted_taps(reach, omega, matches[occupied], powers[occupied], noise)


def _fitted_taps(reach: int, omega: Array, matches: Array, powers: Array, noise: float) -> Array:
    """The filter whose response at `omega` is nearest `matches / powers`, weighted by `powers`.

    It has all its taps, the middle one or none, as far as they explain more than `noise` would.
    """
    basis = np.exp(-1j * np.outer(np.arange(-reach, reach + 1), omega))
    wanted = np.einsum("lk,k->l", basis.conj(), matches)
    normal = np.einsum("lk,nk->ln", basis.conj() * powers, basis)
    taps, total = np.zeros(len(basis), complex), powers.sum()
    full = np.linalg.solve(normal + 1e-4 * total * np.eye(len(taps)), wanted)
    by_one_tap = abs(wanted[reach]) ** 2 / total
    if np.vdot(wanted, full).real - by_one_tap > 2 * len(taps) * noise:
        return full
    taps[reach] = wanted[reach] / total * (by_one_tap > _A_PEAK * noise)
    return taps
