# SPDX-License-Identifier: GPL-3.0-or-later
"""How complex samples are stored."""

import re

import numpy as np

from ..arrays import Complex
from ..errors import InputError

RAW_SUFFIXES = {
    ".cf32": "cf32_le",
    ".cfile": "cf32_le",
    ".fc32": "cf32_le",
    ".sc16": "ci16_le",
    ".cs16": "ci16_le",
    ".cs8": "ci8",
    ".sc8": "ci8",
    ".cu8": "cu8",
}

_NAME = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(?:_([lb]e))?")


class Datatype:
    """One of SigMF's complex types. Integers are scaled so that full scale is 1."""

    def __init__(self, name: object) -> None:
        match = _NAME.fullmatch(name.strip().lower()) if isinstance(name, str) else None
        if not match:
            raise InputError(f"core:datatype is {name!r}, and must be a SigMF type such as cf32_le")
        kind, part, order = match.groups()
        if kind == "r":
            raise InputError(f"its samples are real ({name}), and must be complex")
        size = int(part[1:]) // 8
        if size > 1 and not order:
            raise InputError(f"core:datatype is {name!r}, and must end in _le or _be")
        self._part = np.dtype(f"{'>' if order == 'be' else '<'}{part[0]}{size}")
        self.sample_size = 2 * size

    def decode(self, stored: bytes) -> Complex:
        count = len(stored) // self.sample_size * 2
        with np.errstate(all="ignore"):  # a double too large for a float spoils only its burst
            parts = np.frombuffer(stored, self._part, count).astype(np.float32)
        if self._part.kind != "f":
            parts /= 2 ** (8 * self._part.itemsize - 1)
        if self._part.kind == "u":
            parts -= 1
        return parts.view(np.complex64)
