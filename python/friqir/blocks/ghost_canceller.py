# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

from ..errors import InputError
from ..files import PathLike, check_writable, file_name
from ..radar import Calibration, GhostCanceller
from ..recording import load_calibration, save_calibration
from ..waveform import Waveform
from ._cleaning_block import CleaningBlock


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
        canceller, self._objection = GhostCanceller(wf, None, interval), ""
        source = "" if load_from == "" else file_name("load_from", load_from)
        self._save_to = "" if save_to == "" else file_name("save_to", save_to)
        if self._save_to:
            check_writable(self._save_to)
        is_first_run = os.path.realpath(source) == os.path.realpath(self._save_to)
        if source and not (is_first_run and not Path(source).exists()):
            calibration = load_calibration(source)
            try:
                canceller = GhostCanceller(wf, calibration, interval)
            except InputError as error:
                self._objection = f"dropped {source}: {error}"
        super().__init__(wf, canceller, enabled)
        self._canceller = canceller

    def calibration(self) -> Calibration:
        """What is being undone."""
        return self._canceller.calibration

    def start(self) -> bool:
        if self._objection:
            self.logger.warn(self._objection)
        self._objection = ""
        return super().start()

    def stop(self) -> bool:
        calibration = self.calibration()
        if self._save_to and calibration.series.any():  # an empty one must not replace a good one
            try:
                save_calibration(self._save_to, calibration)
            except (InputError, OSError) as error:
                self.logger.error(f"the calibration was not saved: {error}")
        return super().stop()
