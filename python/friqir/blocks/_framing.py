# SPDX-License-Identifier: GPL-3.0-or-later
"""Cutting a stream into bursts, whatever chunks the scheduler hands over."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import pmt

from .. import BURST_TAG
from ..arrays import Array


class Tag(NamedTuple):
    offset: int
    key: str
    value: Any


class Port(NamedTuple):
    """A stream port: `items` items make a burst, each a scalar or a vector of `vlen`."""

    dtype: type
    items: int
    vlen: int | None = None

    @property
    def signature(self) -> Any:
        return self.dtype if self.vlen is None else (self.dtype, (self.vlen,))

    @property
    def burst_bytes(self) -> int:
        return self.items * np.dtype(self.signature).itemsize

    def at_most(self, bursts: int) -> int:
        """As many of them as 32 MiB hold."""
        return min(bursts, 2**25 // self.burst_bytes)

    def zeros(self) -> Array:
        return np.zeros(self.items, self.signature)


class Kind(Enum):
    WHOLE = auto()
    CUT_OFF = auto()
    GAP = auto()


@dataclass
class Piece:
    """A stretch of the stream that starts at item `start`. Tag offsets count from there."""

    kind: Kind
    items: Array
    start: int
    number: int
    tags: list[Tag] = field(default_factory=list)

    def first_tags(self) -> dict[str, Any]:
        """The values of the tags on the first item."""
        return {tag.key: tag.value for tag in self.tags if tag.offset == 0}


class Framer:
    """Until the first burst tag, bursts follow each other from item 0. After it, each has one.

    A tag within a burst cuts that burst off. Items between tagged bursts are a gap.
    """

    def __init__(self, port: Port) -> None:
        self._port = port
        self._store: Array | None = None
        self._tags: list[Tag] = []
        self._tagged = False
        self._number = -1
        self.filled = 0

    def take(self, items: Array, position: int, tags: list[Tag]) -> tuple[int, Piece | None]:
        """Takes items up to the end of a piece. Returns how many, and the piece if it is complete.

        `position` is the offset of the first item. A piece may be a view of `items`, and is good
        until the next call.
        """
        count, mark = len(items), None
        for tag in tags:
            if tag.offset >= position and tag.key == BURST_TAG:
                if tag.offset > position:
                    count = min(count, tag.offset - position)
                else:
                    mark = mark or tag
        if mark is not None and self.filled:
            kind = Kind.CUT_OFF if self._tagged else Kind.GAP
            return 0, self._finish(kind, self._stored()[: self.filled], position)

        in_gap = self._tagged and not self.filled and mark is None
        if not in_gap:
            count = min(count, self._port.items - self.filled)
            if not self.filled:
                self._begin(mark)
        for tag in tags:
            if tag.key != BURST_TAG and 0 <= tag.offset - position < count:
                self._tags.append(tag)

        if in_gap or count == self._port.items:
            kind = Kind.GAP if in_gap else Kind.WHOLE
            return count, self._finish(kind, items[:count], position + count)
        self._stored()[self.filled : self.filled + count] = items[:count]
        self.filled += count
        if self.filled < self._port.items:
            return count, None
        return count, self._finish(Kind.WHOLE, self._stored(), position + count)

    def stores(self, piece: Piece) -> bool:
        """Or else it is a view, which lasts as long as the scheduler's call."""
        return piece.items is self._store

    def keep(self, piece: Piece) -> None:
        """Makes a whole burst outlast the scheduler's buffer."""
        if not self.stores(piece):
            self._stored()[:] = piece.items
            piece.items = self._stored()

    def _begin(self, mark: Tag | None) -> None:
        if mark is not None and not self._tagged:
            self._tagged, self._number = True, -1  # what came before was no burst after all
        self._number += 1
        if mark is not None and pmt.is_uint64(mark.value):
            self._number = pmt.to_uint64(mark.value)

    def _stored(self) -> Array:
        if self._store is None:
            self._store = self._port.zeros()
        return self._store

    def _finish(self, kind: Kind, items: Array, end: int) -> Piece:
        start = end - len(items)
        tags = self._tags and [Tag(offset - start, key, value) for offset, key, value in self._tags]
        self._tags, self.filled = [], 0
        return Piece(kind, items, start, self._number, tags)
