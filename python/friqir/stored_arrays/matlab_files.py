# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files of level 4, and of level 5, which -v6 and -v7 write."""

import math
import struct
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .sources import CUT_OFF, FileBytes, InflatedBytes, Source
from .stored import MOST_ARRAYS, MOST_NESTING, TOO_MANY, FlatArray, Plane, StoredArray

Named = Iterator[tuple[str, StoredArray]]

HEADER_BYTES = 128

_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT = 1, 2
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
# A variable's class, and the type that its values are stored as, which may be narrower.
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8"}
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_LONGEST_FIELD = 2**18


class _Element(NamedTuple):
    kind: int
    start: int
    size: int
    end: int  # with its padding


class _Level5:
    def __init__(self, source: Source, order: str, counter: Iterator[int]) -> None:
        self._source, self._order, self._counter = source, order, counter

    def element(self, at: int) -> _Element:
        kind, size = struct.unpack(f"{self._order}II", self._source.read(at, 8))
        if kind >> 16:  # up to four bytes share the tag's eight
            return _Element(kind & 0xFFFF, at + 4, min(kind >> 16, 4), at + 8)
        return _Element(kind, at + 8, size, at + 8 + size + -size % 8)

    def arrays(self, matrix: _Element, name: str | None = None, depth: int = 0) -> Named:
        """The numeric arrays in a variable, named as MATLAB would index them."""
        if next(self._counter) > MOST_ARRAYS or depth > MOST_NESTING:
            raise InputError(TOO_MANY)
        if matrix.kind != _MATRIX or not matrix.size:
            return
        (flags, *_), at = self._integers(matrix.start)
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, *_CLASSES) or flags & _IS_LOGICAL:
            return
        shape, at = self._integers(at)
        own_name, at = self._field(at)
        name = _text(own_name) if name is None else name
        size = math.prod(shape[:64])
        if not name:  # the workspace of MATLAB's objects
            return
        if kind in _CLASSES:
            is_complex = bool(flags & _IS_COMPLEX)
            planes = partial(self._planes, at, size, is_complex)
            yield name, FlatArray(shape, _CLASSES[kind], is_complex, True, self._source, planes)
            return
        fields = [""]
        if kind == _STRUCT:
            (width, *_), at = self._integers(at)
            names, at = self._field(at)
            width = max(width, 1)
            fields = [_text(names[one : one + width]) for one in range(0, len(names), width)]
        for index in range(size if fields else 0):
            for field in fields:
                member = self.element(at)
                inner = member_name(name, index, size, field if kind == _STRUCT else None)
                yield from self.arrays(member, inner, depth + 1)
                at = member.end

    def _planes(self, at: int, size: int, is_complex: bool) -> list[Plane]:
        planes = []
        for _ in range(1 + is_complex):
            kind, start, stored, at = self.element(at)
            if kind not in _TYPES or stored != size * int(_TYPES[kind][1]):
                raise InputError(f"{CUT_OFF} (an array's size and shape disagree)")
            planes.append(Plane(start, np.dtype(self._order + _TYPES[kind])))
        return planes

    def _field(self, at: int) -> tuple[bytes, int]:
        _, start, size, end = self.element(at)
        if size > _LONGEST_FIELD:
            raise InputError(f"{CUT_OFF} (a variable's header is far too long)")
        return self._source.read(start, size), end

    def _integers(self, at: int) -> tuple[tuple[int, ...], int]:
        stored, end = self._field(at)
        if len(stored) < 4:
            raise InputError(CUT_OFF)
        return struct.unpack_from(f"{self._order}{len(stored) // 4}i", stored), end


def member_name(name: str, index: int, size: int, field: str | None) -> str:
    """Of a cell, or else of a field in one of `size` structs."""
    if field is None:
        return f"{name}{{{index + 1}}}"
    return f"{name}({index + 1}).{field}" if size > 1 else f"{name}.{field}"


def _text(stored: bytes) -> str:
    return stored.partition(b"\0")[0][:64].decode("latin-1")


def level_5_arrays(file: FileBytes) -> Named:
    order, counter = "<" if file.read(126, 2) == b"IM" else ">", count()
    plain, at = _Level5(file, order, counter), HEADER_BYTES
    while at + 8 <= file.size:
        element = plain.element(at)
        if element.kind == _COMPRESSED:
            inflated = _Level5(InflatedBytes(file, element.start, element.size), order, counter)
            yield from inflated.arrays(inflated.element(0))
            at = element.start + element.size
        else:
            yield from plain.arrays(element)
            at = element.end


def level_4_arrays(file: FileBytes) -> Named:
    at = 0
    for _ in range(MOST_ARRAYS):
        head = file.read(at, 20) if at + 20 <= file.size else b"\xff" * 20
        order = "<" if head[2:4] == b"\0\0" else ">"
        code, rows, columns, is_complex, length = struct.unpack(f"{order}5I", head)
        precision, kind = divmod(code % 1000, 10)
        if code >= 2000 or precision > 5 or is_complex > 1 or not 0 < length < 2**12:
            raise InputError(CUT_OFF if at else "it is no .mat file")
        dtype, start = np.dtype(order + _LEVEL_4_TYPES[precision]), at + 20 + length
        size = rows * columns * dtype.itemsize
        planes = [Plane(start + size * one, dtype) for one in range(1 + is_complex)]
        if kind == 0:  # neither text nor sparse
            array = FlatArray((rows, columns), dtype, bool(is_complex), True, file, planes.copy)
            yield _text(file.read(at + 20, length)), array
        at = planes[-1].start + size
        if at >= file.size:
            return
    raise InputError(TOO_MANY)
