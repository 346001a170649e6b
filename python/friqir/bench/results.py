# SPDX-License-Identifier: GPL-3.0-or-later
"""What a row of the benchmark finds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .timing import Cost


class PeerMissing(Exception):
    """The row cannot be measured here. The message says what to install."""


class WrongAnswer(Exception):
    """A contender's result is wrong, and so its speed would mean nothing."""


class Load(NamedTuple):
    """What one run gets through: so many samples or bits, and the `unit` of a million of them."""

    amount: int
    unit: str = "MS"


@dataclass(frozen=True)
class Speed:
    name: str
    cost: Cost
    load: Load

    def rate(self, clock: str) -> float | None:
        """Millions a second. In a very short run, the sources' cost may hide ours."""
        seconds = getattr(self.cost, f"{clock}_s")
        return self.load.amount / 1e6 / seconds if seconds > 0 else None


@dataclass(frozen=True)
class Result:
    """`check` is what was verified first. `clock` is the one that the ratio is taken on."""

    check: str
    ours: Speed
    peer: Speed | None = None
    clock: str = "cpu"

    @property
    def speedup(self) -> float | None:
        ours, theirs = self.ours.rate(self.clock), self.peer and self.peer.rate(self.clock)
        return ours / theirs if ours and theirs else None


@dataclass(frozen=True)
class Figure:
    """A measure that is not a speed."""

    check: str
    value: float
    unit: str


def require(holds: object, claim: str) -> str:
    if not holds:
        raise WrongAnswer(f"it is not true that {claim}")
    return claim


def same_map(ours: Array, theirs: Array) -> str:
    """In magnitude, where weak cells count too."""
    error = np.abs(np.sqrt(ours) - np.sqrt(theirs)).max() / np.sqrt(ours.max())
    return require(error < 1e-5, "the maps agree to 100 dB under the peak")
