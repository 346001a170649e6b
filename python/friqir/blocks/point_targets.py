# SPDX-License-Identifier: GPL-3.0-or-later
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
    """The echoes of moving point targets, with fractional delay and Doppler.

    In: sent samples. Out: as many received samples, with the same tags. Gaps send nothing.

    Args:
        targets: `friqir.Target`s, or tuples of range, velocity and power in dB.
        ici: whether Doppler also makes subcarriers interfere. The paper's maps leave that out.
        period: seconds that the targets move from one burst to the next, to simulate pauses
            without computing their samples. The time goes on in a `scene_time` tag. `None`
            takes it from the stream.
    """

    def __init__(
        self,
        wf: Waveform,
        targets: Targets = PAPER_SCENE,
        ici: bool = True,
        period: float | None = None,
    ) -> None:
        super().__init__(wf)
        self._wf, self._ici = wf, ici
        self._period = None if period is None else checks.real("period", period, wf.burst_time, 1e6)
        self.set_targets(targets)

    def set_targets(self, targets: Targets) -> None:
        """The new targets are at their given ranges when the next burst starts."""
        self._scene = Scene(self._wf, targets, self._ici)

    def start(self) -> None:
        super().start()
        self._running: Scene | None = None
        self._epoch = 0.0

    def propagate(self, burst: Piece, tags: dict[str, Any]) -> Complex:
        wf, scene, time = self._wf, self._scene, burst.start / self._wf.sample_rate
        if self._period is not None:
            time = burst.number * self._period
            tags["scene_time"] = pmt.from_double(time)
        if self._running not in (None, scene):
            self._epoch = time
        self._running = scene
        whole_symbols = np.pad(burst.items, (0, -len(burst.items) % wf.symbol_len))
        return scene.echo(whole_symbols, time - self._epoch)
