# SPDX-License-Identifier: GPL-3.0-or-later
import os
from typing import Any

import numpy as np

from ..arrays import Complex
from ..channel import Ensemble, Multipath
from ..waveform import Waveform
from ._propagation_block import PropagationBlock
from .runtime import Piece


class random_channel(PropagationBlock):
    """A new multipath channel and velocity for each burst, as in the paper's BER study.

    In: samples. Out: as many samples, with the same tags. A `multipath_channel` can add noise.

    Burst n meets the channel that `friqir ber` numbers n. The arguments are those of
    `channel.Ensemble`.
    """

    def __init__(
        self,
        wf: Waveform,
        channel: str | os.PathLike[str] = "mixed",
        max_velocity: float | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(wf)
        self._wf, self._channels = wf, Ensemble(wf, channel, max_velocity, seed)

    def propagate(self, bursts: list[Piece], tags: dict[str, Any]) -> Complex:
        (burst,) = bursts
        channel = self._channels[burst.number]
        padded = np.pad(burst.items, (0, len(channel.taps) - 1))
        return Multipath(self._wf, *channel).process(padded)
