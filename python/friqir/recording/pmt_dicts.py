# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's serialized polymorphic types (PMT), read as plain data without GNU Radio."""

import struct
from typing import Any

from ..errors import InputError

_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 0, 1, 2, 6, 7, 8, 9, 10, 12
_CONSTANTS = {_TRUE: True, _FALSE: False, _NULL: None}
_NUMBERS = {3: ">i", 4: ">d", 5: ">dd", 11: ">Q", 13: ">q"}
_UNIFORM_SIZES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)
_MOST_NESTING = 32


class _Parser:
    def __init__(self, stored: bytes) -> None:
        self._stored, self._at = stored, 0

    def value(self, depth: int = 0) -> Any:
        """A chain of pairs becomes a list with its last value, and a uniform vector its bytes."""
        if depth > _MOST_NESTING:
            raise InputError("its values nest too deeply")
        tag, chain = self._number("B"), []
        while tag in (_PAIR, _DICT):
            chain.append(self.value(depth + 1))
            tag = self._number("B")
        last = self._unpaired(tag, depth)
        return [*chain, last] if chain else last

    def _unpaired(self, tag: int, depth: int) -> Any:
        if tag in _CONSTANTS:
            return _CONSTANTS[tag]
        if tag in _NUMBERS:
            return self._number(_NUMBERS[tag])
        if tag == _SYMBOL:
            return self._take(self._number(">H")).decode("latin-1")
        if tag in (_VECTOR, _TUPLE):
            return tuple(self.value(depth + 1) for _ in range(self._number(">I")))
        if tag == _UNIFORM:
            kind, count, padding = self._number(">BIB")
            if kind < len(_UNIFORM_SIZES):
                return self._take(padding + count * _UNIFORM_SIZES[kind])[padding:]
        raise InputError(f"it has a value of the unknown type {tag}")

    def _number(self, form: str) -> Any:
        values = struct.unpack(form, self._take(struct.calcsize(form)))
        return values if len(values) > 1 else values[0]

    def _take(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._stored):
            raise InputError("it ends within a value")
        return self._stored[self._at - count : self._at]


def parse_dict(stored: bytes) -> dict[str, Any]:
    """The entries whose keys are symbols, of the dictionary that these bytes start with."""
    chain = _Parser(stored).value()
    entries = [one for one in chain if isinstance(one, list)] if isinstance(chain, list) else []
    return {entry[0]: entry[1] for entry in entries if isinstance(entry[0], str)}
