# SPDX-License-Identifier: GPL-3.0-or-later
"""Each symbol's own gain and noise, and whether they differ enough to matter."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Floats, as_floats

NEGLIGIBLE = 1e-4  # of the signal's power

_HARMLESS = 0.05  # of the noise


def ranked(values: Array, share: float) -> float:
    """The value under which that share of them lies."""
    place = int(share * len(values))
    return float(np.partition(values, place)[place])


class RowGains(NamedTuple):
    """How the known cells of some symbols fit a channel: each as `gains` times it, and an error.

    `errors` are mean powers over the channel's noise. `weights` are the SNR of a symbol's known
    cells together, of which there are `cells`.
    """

    gains: Array
    errors: Array
    weights: Array
    cells: int

    @property
    def signal(self) -> float:
        """A cell's power, in the units of the errors."""
        return max(float(self.weights.sum()) / (len(self.weights) * self.cells), 1e-9)

    def levelled_errors(self) -> Array:
        """As they are once each symbol's gain is taken off. Silence has a huge one."""
        floor = NEGLIGIBLE * self.signal
        return np.maximum((self.errors + 1e-9 * floor) / (np.abs(self.gains) ** 2 + 1e-30), floor)

    def usual_error(self) -> float:
        """That of the best quarter of the symbols."""
        return ranked(self.levelled_errors(), 0.25)

    def most_error(self, usual: float) -> float:
        """What chance allows a symbol that is like those."""
        return usual * (2 + 8 / self.cells**0.5 + 16 / self.cells**2)

    def scales(self, usual: float, tolerance: float = 0) -> Floats:
        """What gives each symbol the channel's level, or 0 if its error stands out.

        A level is left as it is within the tolerance, within chance, or if it does no harm.
        """
        errors, sizes = self.levelled_errors(), np.abs(self.gains) + 1e-15
        limits = errors * (max(4.5 / self.cells, _HARMLESS) / self.signal) + tolerance**2
        scales = np.where((1 - 1 / sizes) ** 2 > limits, 1 / sizes, 1)
        return as_floats(scales * (errors <= self.most_error(usual)))

    def are_steady(self) -> bool:
        """Whether one gain and one noise serve all symbols."""
        noise = max(ranked(self.errors, 0.5), NEGLIGIBLE * self.signal)
        # Wilson and Hilferty's form of a gamma law's quantile, at 3 in a million, over its median.
        spread = 1 / (9 * (self.cells - 1))
        if self.errors.max() > noise * (1 + 4.5 * spread**0.5 / (1 - spread)) ** 3:
            return False
        changes = (np.abs(self.gains) - 1) ** 2 * (self.signal / noise)
        by_chance = 1 / (2 * self.cells)
        lasting = by_chance * (1 + 5 / len(changes) ** 0.5) + _HARMLESS
        return bool(changes.mean() < lasting and changes.max() < 30 * by_chance + 10 * _HARMLESS)
