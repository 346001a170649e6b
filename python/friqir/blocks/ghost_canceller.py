# SPDX-License-Identifier: GPL-3.0-or-later
from ..files import PathLike
from ..radar import Calibration, GhostCanceller
from ..recording.calibration_file import CalibrationFiles
from ..waveform import Waveform
from ._learning_block import CleaningBlock


class ghost_canceller(CleaningBlock):
    """Learns both IQ imbalances from the radar's own echoes, and undoes them.

    In: the received grid, and the sent grid.
    Out: the received grid without ghosts, for an `rdm_builder`.

    Args:
        interval: learn from one burst in so many while nothing changes. 0 never learns.
        load_from: a calibration to start from. One for another tuning is dropped with a warning.
        save_to: where the calibration goes when the flowgraph stops, if there is one. This may be
            the same file, which then need not exist yet.
    """

    def __init__(
        self,
        wf: Waveform,
        enabled: bool = True,
        interval: int = 8,
        load_from: PathLike = "",
        save_to: PathLike = "",
    ) -> None:
        self._files = CalibrationFiles(wf, load_from, save_to)
        self._canceller = GhostCanceller(wf, self._files.loaded, interval)
        super().__init__(wf, self._canceller, enabled)

    def calibration(self) -> Calibration:
        """What is being undone."""
        return self._canceller.calibration
