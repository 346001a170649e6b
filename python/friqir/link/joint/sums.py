# SPDX-License-Identifier: GPL-3.0-or-later
"""All that the estimators need of some rows: a few sums for each subcarrier.

Row a is the grid of the samples, and row b that of their conjugate. With the receiver's image K
taken off, a - K b = direct u + image v + noise, where u is what was sent and v its image.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...arrays import Array

_ALIKE = 1e-3  # v is no second regressor where less than this share of it differs from u


class ColumnSums:
    """`au` is the sum of a conj(u), and so on. Adding two gives the sums over both sets of rows."""

    def __init__(self, table: Array) -> None:
        self._table = table
        self.uu, self.vv, self.aa, self.bb = table[[0, 1, 7, 9]].real
        self.vu, self.au, self.av, self.bu, self.bv, _, self.ab = table[2:9]
        self.per_uu = 1 / np.maximum(self.uu, 1e-9)
        news = self.vv - np.abs(self.vu) ** 2 * self.per_uu
        self.news: Array = np.where(news > _ALIKE * self.vv, news, 0)
        """The energy of v that u does not explain."""
        self.per_news = (self.news > 0) / np.maximum(self.news, 1e-9)
        self.freedom = np.maximum(self.uu - (self.uu > 0) - (self.news > 0), 0)
        self.freedom[self.freedom < 0.01] = 0

    def __add__(self, other: ColumnSums) -> ColumnSums:
        return ColumnSums(self._table + other._table)

    def _beyond_u(self, xu: Array, xv: Array) -> Array:
        """A row's sum against the part of v that u does not explain."""
        return xv - xu * self.vu.conj() * self.per_uu

    def responses(self, image: Array) -> tuple[Array, Array]:
        """The least-squares factors of u and v in a - K b. The second is 0 where v is no news."""
        zu, zv = self.au - image * self.bu, self.av - image * self.bv
        second = self._beyond_u(zu, zv) * self.per_news
        return (zu - second * self.vu) * self.per_uu, second

    @cached_property
    def unexplained(self) -> tuple[Array, Array, Array]:
        """aa, ab and bb of what no channel can explain."""
        an, bn = self._beyond_u(self.au, self.av), self._beyond_u(self.bu, self.bv)

        def less(total: Array, xu: Array, xn: Array, yu: Array, yn: Array) -> Array:
            explained = xu * yu.conj() * self.per_uu + xn * yn.conj() * self.per_news
            return (total - explained) * (self.freedom > 0)

        a, b = (self.au, an), (self.bu, bn)
        return less(self.aa, *a, *a).real, less(self.ab, *a, *b), less(self.bb, *b, *b).real

    def noise_energy(self, image: Array) -> Array:
        """What no channel can explain of a - K b, given K on each subcarrier."""
        aa, ab, bb = self.unexplained
        return np.maximum(aa - 2 * (image.conj() * ab).real + np.abs(image) ** 2 * bb, 0)
