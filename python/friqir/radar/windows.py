# SPDX-License-Identifier: GPL-3.0-or-later
"""The windows that keep a strong echo's sidelobes from hiding a weak one."""

import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array, Floats, as_floats

Window = str | tuple[Any, ...]

_SIDELOBES_DB = 120

WINDOWS: dict[str, Window] = {
    "chebyshev": ("chebwin", _SIDELOBES_DB),
    "blackman-harris": "blackmanharris",
    "hann": "hann",
    "hamming": "hamming",
    "rectangular": "boxcar",
}


def _chebyshev(size: int, attenuation_db: float) -> Array:
    """Dolph's window, whose spectrum is a Chebyshev polynomial."""
    order, cells = size - 1, np.arange(size)
    x = np.cosh(np.arccosh(10 ** (attenuation_db / 20)) / order) * np.cos(np.pi * cells / size)
    spectrum = np.cos(order * np.arccos(x.astype(complex))).real
    weights = np.fft.ifft(spectrum * np.exp(-1j * np.pi * cells * order / size)).real
    return np.asarray((weights + weights[::-1]) / (2 * weights.max()))


@lru_cache(maxsize=32)
def taper(window: Window, size: int) -> Floats:
    if window == "chebyshev" and size > 1:  # the default, which need not wait 0.4 s for SciPy
        return as_floats(_chebyshev(size, _SIDELOBES_DB))
    if window == "hann":  # which every `friqir sense` uses
        return as_floats(np.hanning(size))

    from scipy.signal import get_window

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy advises against shallow Chebyshev windows
        specification = WINDOWS[window] if isinstance(window, str) else window
        return as_floats(get_window(specification, size, fftbins=False))


def checked_window(window: Any) -> Window:
    """One of `WINDOWS`, or a SciPy window with its parameters, such as ``("chebwin", 80)``."""
    with suppress(KeyError, IndexError, TypeError, ValueError):
        if isinstance(window, str | tuple) and taper(window, 16).sum() > 0:
            return window
    allowed = f"one of {', '.join(WINDOWS)}, or a tuple for scipy.signal.get_window"
    raise checks.refusal("window", window, allowed)
