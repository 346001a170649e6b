# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a radio's flowgraph until it has done its job, or has died."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from ...blocks.burst_cutter import LONGEST_DELAY
from ...display.levels import CLIPPING
from ...waveform import Waveform
from .flowgraph import RadioFlowgraph
from .settings import RadioSettings

Counters = dict[str, Any]

_PATIENCE = 10  # seconds


def cure_for_delay(delay: int) -> str:
    """With a margin, as a radio's delay differs from run to run."""
    if delay > LONGEST_DELAY:
        return f"--max-delay ends at {LONGEST_DELAY}, so try a lower --sample-rate"
    return f"give --max-delay {min(2 ** (delay + delay // 8).bit_length(), LONGEST_DELAY)}"


def _why_no_map(graph: RadioFlowgraph, counters: Counters) -> str:
    max_delay = graph.settings.max_delay
    if delay := graph.excess_delay():
        return f"the delay of {delay} samples is over {max_delay}: {cure_for_delay(delay)}"
    if not counters["maps_spoiled"]:
        return "the run ended before the first one was due"
    if counters["late"]:
        return "the radio reported late bursts, so raise --lead"
    if counters["underflows"] or counters["overflows"] or counters["slips"]:
        return "samples were lost, so lower --sample-rate, or leave pauses with --period"
    if graph.has_clipped():
        return CLIPPING
    if counters["delay"] is None:
        return "the cross-talk was not heard, so check the ports and raise the gains"
    return "the cross-talk was heard, but with parts missing. The warnings above say which"


def _lack(graph: RadioFlowgraph, counters: Counters) -> str:
    if counters.get("maps") == 0 and graph.settings.bistatic and counters["received"]:
        return "bursts were decoded, but none gave a map. The warnings above say why"
    if counters.get("maps") == 0 and not graph.settings.bistatic:
        cause = _why_no_map(graph, counters)
        return f"no burst came back whole, so there was no map: {cause}"
    if graph.lacks_reflector():
        return "the array could not be calibrated, so its angles are wrong: see the warnings above"
    if counters.get("maps") or counters.get("received") != 0:
        return ""
    if graph.settings.may_hear_nothing and not counters["spoiled"]:
        return ""
    if graph.has_clipped():
        return f"no burst was received: {CLIPPING}"
    if counters["spoiled"]:
        return "no burst was received: those found were spoiled, so the signal is weak or clips"
    return "no burst was received: check the ports, the gains, the carrier and the waveform"


def run_radio(
    wf: Waveform,
    settings: RadioSettings,
    show: Callable[[Counters], None],
    say: Callable[[str], None],
    watch_for_end: Callable[[], Callable[[], bool]],
) -> tuple[Counters, str]:
    """The last counters, and what went wrong if anything did.

    `show` gets the counters each second, and `say` any warning. `watch_for_end` is called once the
    radio is open, and what it returns tells when to stop.
    """
    graph = RadioFlowgraph(wf, settings, say)
    try:
        counters, failure = run_to_end(graph, show, watch_for_end())
    except RuntimeError as error:  # as drivers report a radio that has gone
        raise OSError(f"the radio failed: {' '.join(str(error).split())}") from None
    return counters, failure or _lack(graph, counters)


def run_to_end(
    graph: RadioFlowgraph, show: Callable[[Counters], None], end: Callable[[], bool]
) -> tuple[Counters, str]:
    """Starts the flowgraph and stops it. Returns its last counters, and what failed or died."""
    counters: Counters = {}
    try:
        graph.start()
        death = _watch(graph, show, end)
        counters = graph.counters()  # before stopping cuts a burst off, which is no fault
    finally:
        graph.end(counters.get("maps"))
    return counters | graph.packet_counters(), graph.failure() or death


def _watch(graph: RadioFlowgraph, show: Callable[[Counters], None], end: Callable[[], bool]) -> str:
    """Shows the counters until it is time to stop. Returns what has died, if anything has."""
    chosen = graph.settings
    patience = _PATIENCE + 3 * (max(chosen.period or 0, graph.wf.burst_time) + (chosen.lead or 0))
    began = shown = time.monotonic()
    pulses: dict[str, int] = {}
    still: Counter[str] = Counter()  # in looks, not by the clock, which runs on after Ctrl-Z
    while not (end() or graph.failure() or graph.progress() >= (chosen.bursts or 2**64)):
        graph.look_for_clipping()
        now = time.monotonic()
        if chosen.duration is not None and now - began >= chosen.duration:
            break
        if now - shown >= 1:
            show(graph.counters())
            shown, before, pulses = now, pulses, graph.pulses()
            still = Counter({p: still[p] + 1 for p in before if pulses.get(p) == before[p]})
            if dead := [part for part, looks in still.items() if looks >= patience]:
                return f"the {' and the '.join(dead)} stood still for {patience:.0f} s"
        time.sleep(0.02)
    return ""
