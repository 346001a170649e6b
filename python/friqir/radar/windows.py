# SPDX-License-Identifier: GPL-3.0-or-later
"""The windows that keep a strong echo's sidelobes from hiding a weak one."""

import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any

from .. import checks
from ..arrays import Floats, as_floats

Window = str | tuple[Any, ...]

WINDOWS: dict[str, Window] = {
    "chebyshev": ("chebwin", 120),
    "blackman-harris": "blackmanharris",
    "hann": "hann",
    "hamming": "hamming",
    "rectangular": "boxcar",
}


@lru_cache(maxsize=32)
def taper(window: Window, size: int) -> Floats:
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
