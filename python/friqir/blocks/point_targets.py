# SPDX-License-Identifier: GPL-3.0-or-later
import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..arrays import Complex
from ..channel import PAPER_SCENE, Scene
from ..channel.targets import Targets
from ..waveform import Waveform
from ._propagation_block import PropagationBlock
from .runtime import Piece


class point_targets(PropagationBlock):
    """The echoes of point targets, walkers and chests, with fractional delay and Doppler.

    In: sent samples. Out: as many received samples for each antenna, with the same tags. Gaps
    send nothing. The other arguments are those of `channel.Scene`.

    Args:
        targets: `friqir.Target`s, tuples of range, velocity and power in dB, or a scene file.
        ici: whether Doppler also makes subcarriers interfere. The paper's maps leave that out.
        period: seconds that the targets move from one burst to the next, to simulate pauses
            without computing their samples. The time goes on in a `scene_time` tag. `None`
            takes it from the stream.
        separate_inputs: whether each of the waveform's `tx_antennas` has an input, so that they
            can have faults of their own. Pauses are then left out of the output. Otherwise all
            send the one input, each with its delay.
    """

    def __init__(
        self,
        wf: Waveform,
        targets: Targets | str | os.PathLike[str] = PAPER_SCENE,
        ici: bool = True,
        period: float | None = None,
        carrier_phase: bool = False,
        antennas: int = 1,
        spacing: float | None = None,
        transmitter: Sequence[float] = (0.0, 0.0),
        separate_inputs: bool = False,
    ) -> None:
        self._wf, self._scene_of = (
            wf,
            partial(
                Scene,
                wf,
                ici=ici,
                carrier_phase=carrier_phase,
                antennas=antennas,
                spacing=spacing,
                transmitter=transmitter,
            ),
        )
        self.set_targets(targets)
        self._period = None if period is None else checks.real("period", period, wf.burst_time, 1e6)
        inputs = wf.tx_antennas if checks.flag("separate_inputs", separate_inputs) else 1
        super().__init__(wf, inputs, self._scene.antennas)

    def set_targets(self, targets: Targets | str | os.PathLike[str]) -> None:
        """The new targets are at their given ranges when the next burst starts."""
        self._scene = self._scene_of(targets)

    def start(self) -> None:
        super().start()
        self._running: Scene | None = None
        self._epoch = 0.0

    def propagate(self, bursts: list[Piece], tags: dict[str, Any]) -> Complex:
        burst = bursts[0]
        wf, scene, time = self._wf, self._scene, burst.start / self._wf.sample_rate
        if self._period is not None:
            time = burst.number * self._period
            tags["scene_time"] = pmt.from_double(time)
        if self._running not in (None, scene):
            self._epoch = time
        self._running = scene
        sent = burst.items if len(bursts) == 1 else np.stack([one.items for one in bursts])
        if missing := -len(burst.items) % wf.symbol_len:  # only a single input brings cut bursts
            sent = np.pad(sent, (0, missing))
        return scene.echo(sent, time - self._epoch)
