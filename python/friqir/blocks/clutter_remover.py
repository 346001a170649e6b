# SPDX-License-Identifier: GPL-3.0-or-later
from ..radar import ClutterRemover
from ..radar.windows import Window
from ..waveform import Waveform
from ._learning_block import CleaningBlock


class clutter_remover(CleaningBlock):
    """Subtracts static objects and cross-talk, with their ghosts.

    In: the received grid, and the sent grid.
    Out: the received grid with only what moves, for an `rdm_builder`.

    `memory` and `window` are those of `radar.ClutterRemover`.
    """

    def __init__(
        self, wf: Waveform, enabled: bool = True, memory: int = 1, window: Window = "chebyshev"
    ) -> None:
        super().__init__(wf, ClutterRemover(wf, memory, window), enabled)
