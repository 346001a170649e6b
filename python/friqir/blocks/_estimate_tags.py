# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel estimate as the tags that carry it from block to block."""

from typing import Any

import pmt

from ..arrays import as_complex
from ..errors import SpoiledBurst
from ..link import ChannelEstimate

_CHANNELS = ("channel_even", "channel_odd")


def to_tags(estimate: ChannelEstimate) -> dict[str, Any]:
    tags = {
        key: pmt.init_c32vector(len(channel), channel.tolist())
        for key, channel in zip(_CHANNELS, estimate.channels, strict=True)
    }
    tags["noise_variance"] = pmt.from_double(estimate.noise)
    tags["snr_db"] = pmt.from_double(estimate.snr_db)
    return tags


def from_tags(tags: dict[str, Any]) -> ChannelEstimate:
    if not tags.keys() >= {*_CHANNELS, "noise_variance"}:
        raise SpoiledBurst("a burst has no channel tags; a channel_estimator must come first")
    channels = as_complex([pmt.c32vector_elements(tags[key]) for key in _CHANNELS])
    return ChannelEstimate(channels, pmt.to_double(tags["noise_variance"]))
