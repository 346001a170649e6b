# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable

from ..arrays import Array
from ..link import Transmitter
from ..waveform import Waveform, modulate
from ._pdus import PduSource
from .runtime import grid_port, sample_port


class transmitter(PduSource):
    """`burst_encoder`, `mapper` and `ofdm_modulator` in one, scaled by the waveform's amplitude.

    In: PDUs of bytes on `pdus`. Large ones are split, and small ones share a burst. Optionally
    `scheme`: a dict with the arguments of `set_scheme`, as symbols.
    Out: samples; optionally the sent grid, for a radar.

    With `continuous`, bursts with no payload fill the time when there is nothing to send.
    """

    def __init__(self, wf: Waveform, continuous: bool = False) -> None:
        link = Transmitter(wf)

        def next_burst(room_for: Callable[[int], Array]) -> list[Array]:
            grid = link.next_grid()
            return [modulate(wf, grid, room_for(wf.burst_len)), grid]

        super().__init__(link, next_burst, [sample_port(wf), grid_port(wf)], continuous)
