# SPDX-License-Identifier: GPL-3.0-or-later
"""Cutting a recording of what was sent into bursts of whole symbols."""

from array import array

from ..radar.symbol_timing import Timing, find_sizes, find_timing, has_exact_prefixes
from ..waveform import Waveform
from .bursts import annotated_starts, next_start
from .reader import Recording

_TIMED_SYMBOLS = 16  # at each end of a burst
_SIZED_SAMPLES = 2**16
_CHECK_SIZES = (
    ". Check --subcarriers and --cp-len. They count the file's samples, so one that is oversampled "
    "needs more of both, or resampling if that gives no whole numbers"
)


class SentBursts:
    """The starts of `burst_starts`, each moved to where the prefixes show that a symbol starts.

    Attributes:
        starts: in order.
        torn: those of the bursts whose last symbols are out of step with their first.
        remarks: what a user should know of the cut.
    """

    def __init__(self, sent: Recording, wf: Waveform) -> None:
        self._sent, self._wf = sent, wf
        self.starts, self.torn, self.remarks = array("q"), set[int](), list[str]()
        self._fits = wf.cp_len == 0
        annotated, position, moved = iter(marks := annotated_starts(sent, wf)), 0, 0
        while (
            due := next(annotated, None) if marks else next_start(sent, position, wf)
        ) is not None:
            start = self._timed(due + moved if marks else due)
            if start + wf.burst_len - wf.cp_len > len(sent):
                self._end_with(due, start, was_moved=bool(moved) or start != due)
                if not marks:
                    break
                continue
            if start != due and not self.starts:
                self.remarks.append(
                    f"{sent.name} is not cut at a symbol's start: its first burst is taken from "
                    f"sample {start}"
                )
            self.starts.append(start)
            position, moved = start + wf.burst_len, start - due if marks else moved or start - due
        if self.starts and not self._fits:
            self.remarks.append(
                f"{sent.name} shows no prefixes of {wf.cp_len} samples with {wf.subcarriers} "
                f"subcarriers, which raises the floor{fitting_flags(sent, wf) or _CHECK_SIZES}"
            )

    def _end_with(self, due: int, start: int, was_moved: bool) -> None:
        """A burst that the recording cuts off is lost, unless it is only what the others leave."""
        sent, wf = self._sent, self._wf
        left = len(sent) - start
        if not self.starts:
            self.starts.append(due)
            if was_moved:
                self.remarks.append(
                    f"{sent.name} is not cut at a symbol's start, which raises the floor: its "
                    f"whole symbols begin at sample {start}, so give --symbols "
                    f"{left // wf.symbol_len}"
                )
        elif left >= wf.symbol_len and was_moved:
            self.remarks.append(f"the last {left} samples of {sent.name} fill no burst")
        elif left >= wf.symbol_len or sent.metadata.waveform:
            self.starts.append(start)

    def _timed(self, due: int) -> int:
        wf = self._wf
        if not wf.cp_len:
            return due
        if self._fits and self._is_exact(due + wf.burst_len - wf.symbol_len):
            return due
        count = min(_TIMED_SYMBOLS, wf.symbols // 2)
        head = self._shift_at(due, count if wf.symbols >= 8 else wf.symbols)
        start = due + (head or 0)
        if start < -wf.cp_len or (self.starts and start <= self.starts[-1]):
            start += wf.symbol_len
        tail = self._shift_at(start + (wf.symbols - count) * wf.symbol_len, count)
        # A periodic preamble fits many sizes, so it proves nothing by itself.
        is_whole = start + wf.burst_len - wf.symbol_len <= len(self._sent)
        self._fits |= head is not None and tail is not None and (is_whole or not self.starts)
        if tail and count > 3 and not 0 < tail <= wf.cp_len // 2:
            self.torn.add(start)
        return start if self._fits else due

    def _is_exact(self, start: int) -> bool:
        """Whether that symbol is there to the sample, which spares a clean file the search."""
        wf = self._wf
        symbol = self._sent[max(start, 0) : max(start + wf.symbol_len, 0)]
        is_whole = len(symbol) == wf.symbol_len and bool(symbol[: wf.cp_len].any())
        return is_whole and has_exact_prefixes(symbol, wf.subcarriers, wf.cp_len)

    def _shift_at(self, start: int, count: int) -> int | None:
        """How far so many symbols from there must move. None if they show no prefixes."""
        wf = self._wf
        if start < 0:
            start, count = start + wf.symbol_len, count - 1
        samples = self._sent[start : start + count * wf.symbol_len]
        whole = samples[: len(samples) // wf.symbol_len * wf.symbol_len]
        if has_exact_prefixes(whole, wf.subcarriers, wf.cp_len):
            return 0
        if (timing := find_timing(samples, wf.subcarriers, wf.cp_len)) is None:
            return None
        return timing.shift if self._matters(timing) else 0

    def _matters(self, timing: Timing) -> bool:
        """A cut that is a little early stays within each symbol's prefix."""
        is_better = 1 - timing.assumed > 1.5 * (1 - timing.best) + 1e-3
        return is_better and not 0 <= timing.shift <= self._wf.cp_len // 4


def fitting_flags(sent: Recording, wf: Waveform) -> str:
    """The sizes that the prefixes show, as a sentence to end a message. It may be empty."""
    first = next_start(sent, 0, wf) or 0
    samples = sent[first : first + max(_SIZED_SAMPLES, 8 * wf.symbol_len)]
    if len(samples) < 64 or (sizes := find_sizes(samples)) is None:
        return ""
    subcarriers, cp_len = sizes
    symbols = min(wf.symbols, (len(sent) - first) // (subcarriers + cp_len))
    if subcarriers % 128 == 0 and abs(cp_len - subcarriers / 14) < 1 and cp_len > 9:
        cp_len, symbols = subcarriers * 9 // 128, 7  # an LTE slot, whose first prefix is longer
    flags = f"--subcarriers {subcarriers} --cp-len {cp_len} --symbols {symbols}"
    factor = subcarriers / wf.subcarriers
    if factor > 1 and abs(cp_len - factor * wf.cp_len) < 1:
        return f". It is oversampled by {factor:g}: give {flags}, and the file's own --sample-rate"
    return f". What fits is {flags}"
