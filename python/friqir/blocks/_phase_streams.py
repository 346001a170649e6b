# SPDX-License-Identifier: GPL-3.0-or-later
"""The cube and the CSI as streams: a vector for each antenna's velocity or symbol, in turn."""

import json
from typing import Any

import numpy as np
import pmt

from ..arrays import Array
from ..errors import SpoiledBurst
from ..radar import RadarFrame
from ..radar.phase import PhaseTap
from ..radar.phase.responses import Span
from .runtime import Port

KINDS = ("cube", "csi")

_VERSION = 1


def phase_port(tap: PhaseTap, kind: str, antennas: int = 1) -> Port:
    rows, width = tap.shapes[kind]
    return Port(np.complex64, antennas * rows, width, length_key=f"{kind}_rows")


def phase_outputs(
    tap: PhaseTap, frame: RadarFrame, count: int
) -> tuple[list[Array], dict[str, Any]]:
    """The first `count` of the cube and the CSI, and the tags that describe them."""
    arrays = {kind: getattr(tap, kind)(frame) for kind in KINDS[:count]}
    tags = {f"{kind}_rows": pmt.from_long(len(it) * it.shape[1]) for kind, it in arrays.items()}
    if arrays:
        tags["phase_spec"] = pmt.intern(json.dumps({"version": _VERSION, "ranges": tap.ranges}))
    return [*arrays.values()], tags


def ranges_in(tag: Any) -> Span | None:
    fields = json.loads(pmt.symbol_to_string(tag))
    if (version := fields["version"]) != _VERSION:
        raise SpoiledBurst(f"a phase_spec tag has version {version}; this release reads {_VERSION}")
    return fields["ranges"]
