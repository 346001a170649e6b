# SPDX-License-Identifier: GPL-3.0-or-later
"""Maps as a stream: each carries its `MapSpec` in a tag, so that two blocks cannot disagree."""

import json
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pmt

from ..errors import SpoiledBurst
from ..radar import MapSpec
from ..waveform import Waveform
from ._burst_clock import BurstClock
from .runtime import BurstBlock, Piece, Port

_VERSIONS = 1, 2  # the second adds `gaps`, and only maps with gaps have it


def map_port(spec: MapSpec) -> Port:
    return Port(np.float32, *spec.axes.shape, length_key="map_rows")


@lru_cache(maxsize=16)
def map_tags(spec: MapSpec) -> dict[str, Any]:
    fields = {"version": 2 if spec.gaps else 1, **asdict(spec)}
    if not spec.gaps:
        del fields["gaps"]
    text = json.dumps(fields, default=float)
    return {"map_spec": pmt.intern(text), "map_rows": pmt.from_long(spec.axes.shape[0])}


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


@lru_cache(maxsize=16)
def _spec_in(text: str) -> MapSpec:
    fields = json.loads(text)
    if (version := fields.pop("version")) not in _VERSIONS:
        raise SpoiledBurst(f"a map_spec tag has version {version}; this release reads 1 and 2")
    return MapSpec(Waveform(**fields.pop("wf")), _hashable(fields.pop("window")), **fields)


class MapReader(BurstBlock):
    """A block that takes maps. Its own `spec` and `period` serve those that come with none."""

    def __init__(self, spec: MapSpec, period: float | None, **options: Any) -> None:
        super().__init__([map_port(spec)], **options)
        self._given, self._clock = spec, BurstClock(spec.wf, period, self.warn_once)
        self._tagged = self._spec = spec

    def describe(self, burst: Piece) -> tuple[MapSpec, float]:
        """A map's description, which is a new object only when it changes, and its time."""
        given, tag = self._given, burst.first_tags().get("map_spec")
        spec = self._tagged if tag is None else _spec_in(pmt.symbol_to_string(tag))
        # A stock block that cuts the rows short passes the tag on, though it no longer holds.
        if spec is not self._tagged and spec.axes.shape[1] == given.axes.shape[1]:
            self._tagged, self._spec = spec, replace(spec, band=spec.band or given.band)
            own, default = given.options, MapSpec(given.wf).options
            if any(own[name] not in (default[name], value) for name, value in spec.options.items()):
                self.warn_once(
                    "the maps come with other settings, which are used in place of these"
                )
        return self._spec, self._clock.seconds(self._spec.wf, burst)
