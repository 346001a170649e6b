# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np

from .. import checks
from ..arrays import Complex
from ..channel import PAPER_SCENE, Scene
from ..channel.targets import Targets
from ..waveform import Waveform
from ._burst_block import sample_port
from ._burst_input import BurstInput
from ._burst_output import burst_tag
from ._framing import Kind, Piece


class point_targets(BurstInput):
    """The echoes of moving point targets, with fractional delay and Doppler.

    In: sent samples. Out: as many received samples, with the same tags. Gaps send nothing.

    Args:
        targets: `friqir.Target`s, or tuples of range, velocity and power in dB.
        ici: whether Doppler also makes subcarriers interfere. The paper's maps leave that out.
        period: seconds that the targets move from one burst to the next, to simulate pauses
            without computing their samples. `None` takes the time from the stream.
    """

    def __init__(
        self,
        wf: Waveform,
        targets: Targets = PAPER_SCENE,
        ici: bool = True,
        period: float | None = None,
    ) -> None:
        super().__init__([sample_port(wf)], [sample_port(wf)])
        self._wf, self._ici = wf, ici
        self._period = None if period is None else checks.real("period", period, wf.burst_time, 1e6)
        self.set_targets(targets)

    def set_targets(self, targets: Targets) -> None:
        """The new targets are at their given ranges when the next burst starts."""
        self._scene = Scene(self._wf, targets, self._ici)

    def _new_stream(self) -> None:
        super()._new_stream()
        self._tail: Complex = np.zeros(0, np.complex64)
        self._running: Scene | None = None
        self._epoch = 0.0

    def _accept(self, index: int, piece: Piece) -> None:
        count = len(piece.items)
        echo = np.zeros(count, np.complex64) if piece.kind is Kind.GAP else self._echo(piece)
        samples = np.pad(echo, (0, max(len(self._tail) - len(echo), 0)))
        with np.errstate(all="ignore"):  # NaN and infinity pass on, for the radar to count
            samples[: len(self._tail)] += self._tail
        self._tail = samples[count:]
        marks = [] if piece.kind is Kind.GAP else [burst_tag(piece.number)]
        self._emit([samples[:count]], [marks + piece.tags])

    def _echo(self, burst: Piece) -> Complex:
        wf, scene = self._wf, self._scene
        time = burst.start / wf.sample_rate if self._period is None else burst.number * self._period
        if self._running not in (None, scene):
            self._epoch = time
        self._running = scene
        self._bursts += burst.kind is Kind.WHOLE
        whole_symbols = burst.items[: len(burst.items) // wf.symbol_len * wf.symbol_len]
        echo = scene.echo(whole_symbols, time - self._epoch)
        return np.pad(echo, (0, max(len(burst.items) - len(echo), 0)))
