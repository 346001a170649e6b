# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar's flowgraph, keeping what a check needs. It is measured once the radio has stopped."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ....display.levels import levels
from ....radar import Cpi, RadarFrame
from ....radio import read_back
from ....waveform import Waveform
from ..flowgraph import RadioFlowgraph
from ..settings import RadioSettings
from . import measurements

_PIECE, _PIECES = 256, 2048
_SETTLING_BURSTS = 3  # in which a radio's automatic corrections adapt


class _Witness:
    """A stage that notes each burst's delay, and copies one of the first few bursts."""

    def __init__(self, wf: Waveform, delay: Callable[[], float | None]) -> None:
        self._wf, self._delay = wf, delay
        self.delays: list[float] = []
        self.cpi: Cpi | None = None

    def __call__(self, frame: RadarFrame) -> None:
        cpi = frame.cpi
        if len(self.delays) <= _SETTLING_BURSTS:
            self.cpi = replace(cpi, received=cpi.received.copy(), sent=cpi.sent.copy())
        if (taken_off := self._delay()) is not None:
            self.delays.append(taken_off + measurements.residual_delay(self._wf, cpi))


class CheckFlowgraph(RadioFlowgraph):
    def __init__(self, wf: Waveform, settings: RadioSettings, say: Callable[[str], None]) -> None:
        super().__init__(wf, settings, say)
        assert self._radar is not None
        assert self._cutter is not None
        self._witness = _Witness(wf, self._cutter.exact_delay)
        # It comes first, as --cancel-leakage would take off what is to be measured.
        chain = self._radar.processor.chain
        chain.add_stage("check", self._witness, before=next(iter(chain.stages)))

        # Levels come from the raw stream, as a radio that clips or hears nothing gives no burst.
        seconds = (settings.bursts or 1) * (settings.period or wf.burst_time) + settings.timer_lead
        spacing = int(np.clip(seconds * wf.sample_rate / _PIECES, _PIECE, 2**19))
        self._pieces = blocks.vector_sink_c()
        spaced = blocks.keep_m_in_n(gr.sizeof_gr_complex, _PIECE, spacing, 0)
        spaced.set_tag_propagation_policy(gr.TPP_DONT)
        self.connect(self._source, spaced, self._pieces)

    def read_back(self) -> dict[str, Any]:
        return {"tx": read_back(self._sink), "rx": read_back(self._source)}

    def measure(self) -> dict[str, Any]:
        """Whatever the samples allow."""
        found: dict[str, Any] = {}
        samples = np.array(self._pieces.data(), np.complex64)
        if count := len(samples) // _PIECE:
            found |= levels(samples[: count * _PIECE].reshape(count, _PIECE))
        if (excess := self.excess_delay()) is not None:
            found["excess_delay"] = excess
        if delays := self._witness.delays:
            found |= {"delay": float(np.median(delays)), "delay_spread": float(np.ptp(delays))}
        if (cpi := self._witness.cpi) and found.get("clipped", 0) <= measurements.MOST_CLIPPED:
            found |= measurements.impairments(self.wf, cpi)
            found["image_db"] = measurements.image_db(self.wf, cpi)
            found |= measurements.map_levels(self.wf, cpi)
        return found
