# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's own DC and IQ image, which a CFO turns from static faults into moving ones."""

import numpy as np

from ..arrays import Array, as_complex
from ..link.capture import NO_IMAGE, Capture
from .clocks import Clocks
from .static_fit import StaticFit, angular_frequencies

_ROWS_FOR_DC = 128
_HARMLESS_DC = 0.004  # of the noise's power. The map's window weights the band's middle fivefold
_REACH = 12  # taps of the image's filter on each side
_A_PEAK = 9  # what one tap must explain, over the noise
_MOSTLY_STATIC = 0.9


class FrontEnd:
    """r - dc - K * conj(r - dc) has neither fault. Both are kept from one burst to the next."""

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
        if taps.any():
            taps += (
                np.pad(self._image, (len(taps) - len(self._image)) // 2) if len(self._image) else 0
            )
            unused = int(np.argmax(taps != 0))
            self._image = as_complex(taps[unused : len(taps) - unused])
        return bool(dc or taps.any())


def _dc_error(capture: Capture, clocks: Clocks, fit: StaticFit) -> complex:
    """By least squares on some symbols, or 0 if it would not raise the floor."""
    wf = capture.wf
    some = slice(None, None, 1 + wf.symbols // _ROWS_FOR_DC)
    silence = np.zeros(len(capture.samples), np.complex64)
    constant = capture._replace(
        samples=silence, windows=capture.windows[some], dc=-1, image=NO_IMAGE
    )
    response = clocks.of_symbols(some).demodulate(constant)
    error = complex(np.mean(fit.residual[some] * response.conj()))
    return error if abs(error) ** 2 * wf.subcarriers > _HARMLESS_DC * fit.noise * fit.energy else 0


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
    wf, weights = capture.wf, fit.weights
    reach = min(_REACH, wf.subcarriers // 8)
    taps = np.zeros(2 * reach + 1, complex)
    if (static := _static_share(capture, clocks, weights)) > _MOSTLY_STATIC:
        return taps
    mirror = clocks.demodulate(capture._replace(image=capture.image.conj()), conjugate=True)
    parts = mirror.view(np.float32)
    powers = np.einsum("m,mk,mk->k", weights, parts, parts).reshape(-1, 2).sum(axis=1) * (
        1 - static
    )
    np.conjugate(mirror, out=mirror)
    mirror *= fit.residual
    matches = np.einsum("m,mk->k", weights, parts).view(np.complex64)

    omega = angular_frequencies(wf) + 2 * np.pi * clocks.frequency
    basis = np.exp(-1j * np.outer(np.arange(-reach, reach + 1), omega))
    wanted = np.einsum("lk,k->l", basis.conj(), matches)
    normal = np.einsum("lk,nk->ln", basis.conj() * powers, basis)
    # Under a design rule, the products of a subcarrier and of its mirror are not independent.
    noise = 2 * fit.noise * fit.energy / wf.subcarriers * np.sum(weights**2) / weights.sum()
    total = max(powers.sum(), 1e-30)
    full = np.linalg.solve(normal + 1e-6 * total * np.eye(len(taps)), wanted)
    explained = abs(wanted) ** 2 / total / noise
    if np.vdot(wanted, full).real / noise - explained[reach] > 2 * len(taps):
        return full
    taps[reach] = wanted[reach] / total * (explained[reach] > _A_PEAK)
    return taps
