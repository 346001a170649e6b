# SPDX-License-Identifier: GPL-3.0-or-later
"""How complex samples are stored."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array, Complex
from ..errors import InputError

_OTHER_NAMES = {
    "cf32_le": "cf32 fc32 cfile 32fc complex64",
    "cf64_le": "cf64 fc64 64fc complex128",
    "ci32_le": "ci32 cs32 sc32",
    "ci16_le": "ci16 cs16 sc16 16sc sc16q11 complex32s",
    "cu16_le": "cu16 complex32u",
    "ci8": "ci8 cs8 sc8 8sc complex16s",
    "cu8": "cu8 uc8 complex16u",
}
_RAW_NAMES = {word: name for name, words in _OTHER_NAMES.items() for word in words.split()}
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
        self.name = f"c{part}_{order}" if size > 1 else f"c{part}"
        self.part = np.dtype(f"{'>' if order == 'be' else '<'}{part[0]}{size}")
        self.sample_size = 2 * size

    def __str__(self) -> str:
        kind = {"f": "floats", "i": "integers", "u": "unsigned integers"}[self.part.kind]
        order = "big-endian " * self.name.endswith("_be")
        return f"{self.name} ({order}{8 * self.part.itemsize}-bit {kind})"

    def decode(self, stored: bytes) -> Complex:
        count = len(stored) // self.sample_size * 2
        return to_full_scale(np.frombuffer(stored, self.part, count), self.part).view(np.complex64)


def to_full_scale(values: Array, part: Any) -> Array:
    """As float32, where they are of the type `part`. No converter has 64 bits: those stay."""
    with np.errstate(all="ignore"):  # a double too large for a float spoils only its burst
        parts = values.astype(np.float32)
    if part.kind != "f" and part.itemsize < 8:
        parts /= 2 ** (8 * part.itemsize - 1)
        if part.kind == "u":
            parts -= 1
    return parts


def given_type(datatype: object, parameter: str = "datatype") -> Datatype | None:
    """A user's choice: SigMF's name, or a usual one such as sc16."""
    if datatype is None:
        return None
    word = str(datatype).strip().lower().removeprefix(".")
    try:
        return Datatype(_RAW_NAMES.get(word, word))
    except InputError:
        allowed = "a complex SigMF type, such as cf32_le, cf64_le, ci16_le, ci16_be, ci8 or cu8"
        raise checks.refusal(parameter, datatype, allowed) from None


def named_type(name: str) -> Datatype | None:
    """What the last such word in a file's name says, as in a.sc16, a.fc32.dat or a_ci16_be.bin."""
    name = name.lower()
    if name.endswith((".complex", "_fc.raw")):  # Universal Radio Hacker's, and Gqrx's
        return Datatype("cf32_le")
    words = re.split(r"[._ -]", name)
    for word, following in reversed([*zip(words, [*words[1:], ""], strict=True)]):
        if found := _RAW_NAMES.get(word):
            return Datatype(found.replace("_le", "_be") if following == "be" else found)
    return None
