# SPDX-License-Identifier: GPL-3.0-or-later
"""From the stream of a receiver on its own clock, to what a `RadarProcessor` takes."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complex, as_complex
from ..errors import InputError, SpoiledBurst
from ..link import BurstFormat, RxFrame, StreamReceiver, can_acquire
from ..link.capture import Capture, dc_offset, since_preamble
from ..link.sync.faults import likely_causes
from ..link.sync.sample_history import SampleHistory
from ..radar import Cpi
from ..radar.cpi import MAX_ANTENNAS
from ..waveform import Waveform
from .reference import DirectPathReference


@dataclass(frozen=True)
class BistaticBurst:
    """One burst that was found. It has a `cpi`, or else a `reason` why it was skipped.

    Attributes:
        frame: the link's report and packets.
        number: how many bursts came before, with those that the sequence numbers show were missed.
        replaced_symbols: those that were unlike what was sent, and now hold only what stands still.
    """

    frame: RxFrame
    number: int
    cpi: Cpi | None = None
    reason: str = ""
    replaced_symbols: int = 0


class BistaticReceiver:
    """Decodes bursts, encodes them again, and refers what was received to the direct path.

    In each `Cpi` that path has range 0, velocity 0 and on the first antenna phase 0. Its time is
    the burst's start on the receiver's clock.

    Args:
        antennas: how many share the receiver's clock and oscillator. The first decodes.
        receiver: `joint`, which bears a receiver's image under a CFO, or `paper`.

    Attributes:
        link: its `StreamReceiver`, which counts bursts and packets.
        sensed, skipped: the bursts found that gave a `Cpi`, and that did not.
    """

    def __init__(self, wf: Waveform, antennas: int = 1, receiver: str = "joint") -> None:
        BurstFormat(checks.instance("wf", wf, Waveform))  # which refuses what cannot be decoded
        if not can_acquire(wf):
            raise InputError(
                "wf has too small a preamble to be found on another clock: "
                "it must have more subcarriers or preamble_symbols"
            )
        self._wf, self.antennas = wf, checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        self.link = StreamReceiver(wf, receiver, self._sense)
        self._reference = DirectPathReference(wf, self.antennas)
        self._others = [SampleHistory() for _ in range(self.antennas - 1)]
        self._found: list[BistaticBurst] = []
        self.sensed = self.skipped = 0

    def push(self, samples: ArrayLike) -> list[BistaticBurst]:
        """The bursts that these complete: [antenna, sample], or the samples of one antenna."""
        given = np.atleast_2d(as_complex(samples))
        first, *others = checks.shaped("samples", given, (self.antennas, given.shape[-1]))
        with self._holding(others):
            self.link.push(first)
        return self._taken()

    def finish(self) -> list[BistaticBurst]:
        """Ends the stream, as if silence followed. Another may then start, from sample 0."""
        self.link.finish()
        self._others = [SampleHistory() for _ in self._others]
        return self._taken()

    @contextmanager
    def _holding(self, pieces: list[Complex]) -> Iterator[None]:
        with ExitStack() as held:
            for history, piece in zip(self._others, pieces, strict=True):
                held.enter_context(history.extended(piece))
            yield
            for history in self._others:
                history.forget_before(self.link.needed_from)

    def _taken(self) -> list[BistaticBurst]:
        found, self._found = self._found, []
        return found

    def _sense(self, frame: RxFrame, capture: Capture) -> None:
        number, report = self.sensed + self.skipped + self.link.missed, frame.report
        try:
            if not report["crc_ok"]:
                raise SpoiledBurst(f"it was not decoded: {report['reason']}")
            if causes := likely_causes(report.keys() - {"missing_first_symbols"}):
                raise SpoiledBurst("; ".join(causes))
            received, replaced = self._reference(self._captures(frame, capture), frame.grid)
        except SpoiledBurst as reason:
            self.skipped += 1
            self._found.append(BistaticBurst(frame, number, reason=str(reason)))
        else:
            self.sensed += 1
            cpi = Cpi(received, frame.grid, report["sample_start"] / self._wf.sample_rate)
            self._found.append(BistaticBurst(frame, number, cpi, replaced_symbols=replaced))

    def _captures(self, frame: RxFrame, found: Capture) -> list[Capture]:
        """Of each antenna, with the offsets as decoding has refined them."""
        wf, report, symbols = self._wf, frame.report, np.arange(self._wf.symbols)
        sfo = -report["clock_ppm"] / (1e6 + report["clock_ppm"])
        bodies = symbols * wf.symbol_len + sfo * since_preamble(wf, symbols) + wf.cp_len
        bodies += found.start - found.first
        first = found._replace(bodies=bodies, frequency=report["cfo_hz"] / wf.sample_rate, sfo=sfo)
        captures = [first]
        for history in self._others:
            samples = history.peek(found.first, len(found.samples))
            samples = samples.conj() if report.get("iq_swapped") else samples
            captures.append(first._replace(samples=samples, dc=dc_offset(wf, samples)))
        return captures
