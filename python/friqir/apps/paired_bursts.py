# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of what was sent and received, as the source of a radar's bursts."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..errors import JobFailed, SpoiledBurst
from ..radar import Cpi
from ..recording.radar_pair import RadarPair


class SensedBurst(NamedTuple):
    """A burst or why it is lost, and what a report says of it besides its map."""

    cpi: Cpi | SpoiledBurst
    facts: dict[str, Any]
    has_slipped: bool = False


def align_or_fail(pair: RadarPair, empty_report: dict[str, Any]) -> None:
    if not pair.align():
        raise JobFailed(f"found no burst of {pair.sent.name} in {pair.received.name}", empty_report)


class PairedBursts:
    """A pair's bursts, as a `BistaticRecording` gives its own."""

    def __init__(self, pair: RadarPair) -> None:
        self._pair, self.expected_bursts = pair, sum(1 for _ in pair.starts())

    def bursts(self) -> Iterator[SensedBurst]:
        pair = self._pair
        for start in pair.starts():
            try:
                cpi, place = pair.cpi_at(start), pair.instant_of(start) + pair.offset
                yield SensedBurst(cpi, {"sample_start": place}, pair.has_slipped(start))
            except SpoiledBurst as reason:
                yield SensedBurst(reason, {})

    def why_none(self) -> str:
        return f"{self._pair.sent.name} is silent"

    def totals(self) -> dict[str, Any]:
        pair = self._pair
        return {"offset_samples": pair.offset, "exact_offset_samples": pair.exact_offset}
