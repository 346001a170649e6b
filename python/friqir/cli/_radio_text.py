# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's counters, tracks and objects as text."""

import sys
from collections import Counter
from collections.abc import Iterable
from typing import Any

from ..apps.radio.movers import is_moving
from ..waveform import Waveform
from ._arrays import breathing_lines
from ._radar import object_table, track_table

Record = dict[str, Any]

_MOST_IN_A_LINE, _MOST_TENTATIVE = 3, 5


def _moving(wf: Waveform, records: Iterable[Record]) -> list[Record]:
    """Strongest first."""
    moving = [one for one in records if is_moving(wf, one["velocity_mps"])]
    return sorted(moving, key=lambda one: -one["power_db"])


def _line(counters: Record) -> str:
    known = {key: len(n) if isinstance(n, list) else n for key, n in counters.items()}
    known.pop("breathing", None)
    shown = {key: f"{n:.1f}" if isinstance(n, float) else n for key, n in known.items()}
    return ", ".join(f"{key} {n}" for key, n in shown.items() if n is not None)


def _in_words(one: Record) -> str:
    angle = f" and {one['angle_deg']:+.0f} deg" if "angle_deg" in one else ""
    place = f"#{one['id']} at {one['range_m']:.1f} m{angle}"
    return f"{place}, {one['velocity_mps']:+.2f} m/s, {one['power_db']:.0f} dB"


def show_counters(wf: Waveform, counters: Record) -> None:
    """On standard error, with a line for the objects that move."""
    lines = [_line(counters)]
    if movers := _moving(wf, counters.get("objects") or ()):
        named = [_in_words(one) for one in movers[:_MOST_IN_A_LINE]]
        more = [f"{len(movers) - len(named)} more"] * (len(movers) > len(named))
        lines.append(f"  moving: {'; '.join(named + more)}")
    lines += [f"  {line}" for line in breathing_lines(counters) if line]
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def summary(wf: Waveform, counters: Record) -> str:
    """The confirmed movers, the oldest that may yet be, and all objects. The rest are counted."""
    tracks = counters.get("tracks") or []
    least_hits = min(2, counters.get("maps", 0))  # one detection alone may be a false alarm
    confirmed, tentative = (
        _moving(wf, (track for track in tracks if track["status"] == status))
        for status in ("confirmed", "tentative")
    )
    likely = [track for track in tentative if not track["misses"] and track["hits"] >= least_hits]
    likely.sort(key=lambda track: -track["hits"])
    listed = confirmed + likely[:_MOST_TENTATIVE]
    others = Counter(
        "at rest" if track["status"] == "confirmed" else track["status"]
        for track in tracks
        if track not in listed
    )
    lines = [_line(counters), *track_table(listed), *object_table(counters.get("objects") or [])]
    if others:
        counts = ", ".join(f"{count} {kind}" for kind, count in sorted(others.items()))
        lines += ["", f"Not listed: {counts}. --json has them all."]
    return "\n".join(lines + breathing_lines(counters))
