# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays that a radio's radar saves."""

from collections.abc import Callable
from contextlib import closing

from ...errors import InputError
from ...radar import MapSpec, RadarFrame
from ..array_outputs import ArrayOutputs
from .settings import RadioSettings


class LiveArrays(ArrayOutputs):
    """A failure to write ends the run, and the files keep the bursts before it."""

    def __init__(self, spec: MapSpec, settings: RadioSettings) -> None:
        period = max(settings.period or 0, spec.wf.burst_time)
        limits = settings.bursts or 0, int((settings.duration or 0) / period)
        super().__init__(spec, settings.arrays, min(filter(None, limits), default=0))
        self._error: str | None = None

    def error(self) -> str | None:
        return self._error

    def __call__(self, frame: RadarFrame) -> None:
        try:
            if not self._error:
                super().__call__(frame)
        except (InputError, OSError) as error:
            self._error = str(error)

    def end(self, say: Callable[[str], None], bursts: int | None) -> None:
        """Saves the first `bursts` bursts, or all, once the flowgraph has stopped."""
        try:
            with closing(self):
                self.save(say, bursts)
        except (InputError, OSError) as error:
            self._error = self._error or str(error)
