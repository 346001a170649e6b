# SPDX-License-Identifier: GPL-3.0-or-later
from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..display.frames import Frame, Limits, MicroDoppler
from ..display.markers import MARKERS
from ..radar import MapAxes, Track
from ..waveform import Waveform
from ._burst_block import BurstBlock, Result
from ._burst_clock import BurstClock
from ._framing import Piece, Port
from ._radar_messages import TRACKS, RadarMessage

if TYPE_CHECKING:
    from ..display.map_view import MapView

_MOST_CELLS = 2**23  # that the micro-Doppler view keeps


def _limits(name: str, value: Any, outline: Limits) -> Limits:
    """The part of `outline` that lies between a pair of numbers."""
    try:
        low, high = (checks.real(name, end) for end in value)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (low < high and low < outline[1] and high > outline[0]):
        allowed = f"a pair (low, high) that covers some of {outline[0]:g} to {outline[1]:g}"
        raise checks.refusal(name, value, allowed)
    return max(low, outline[0]), min(high, outline[1])


def _tracks_in(message: Any) -> Sequence[Track]:
    tracks = RadarMessage.from_pmt("tracks", message).records
    for track in tracks:
        checks.real("range_m", track.range_m, -1e15, 1e15)
        checks.real("velocity_mps", track.velocity_mps, -1e15, 1e15)
        checks.choice("status", track.status, MARKERS)
    return tracks


class map_display(BurstBlock):
    """Shows the latest map with its tracks. Those that come faster than it draws are skipped.

    In: maps, from a `radar_receiver` or an `rdm_builder`; optionally `tracks`, from a `tracker`.

    Put `widget()` in a window. The setters may be called from any thread.

    Args:
        range_padding, velocity_padding, range_cells: those of the block that builds the maps.
        db_limits: the powers at the two ends of the colour bar.
        range_limits, velocity_limits: the part to show, in metres and m/s. `None` is all.
        trail: how many drawn places of a track its trail joins.
        doppler_range: where the micro-Doppler view looks, in metres. `None` leaves it out.
        doppler_width: the metres around that range of which it shows the strongest cell.
        doppler_bursts: how many bursts it shows. It skips none.
        period: seconds from one burst to the next, for maps that have no `tx_time` tag.
    """

    def __init__(
        self,
        wf: Waveform,
        range_padding: int = 1,
        velocity_padding: int = 1,
        db_limits: Limits = (-100, 0),
        range_limits: Limits | None = None,
        velocity_limits: Limits | None = None,
        title: str = "",
        trail: int = 50,
        doppler_range: float | None = None,
        doppler_width: float = 0.0,
        doppler_bursts: int = 200,
        period: float | None = None,
        range_cells: int | None = None,
    ) -> None:
        axes = MapAxes(wf, range_padding, velocity_padding, range_cells)
        if not isinstance(title, str):
            raise checks.refusal("title", title, "a string")
        self._trail = checks.integer("trail", trail, 1, 1000)
        self._doppler_width = checks.real("doppler_width", doppler_width, 0, 1e15)
        self._doppler_bursts = checks.integer("doppler_bursts", doppler_bursts, 2, 4096)
        self._doppler_bursts = min(self._doppler_bursts, max(_MOST_CELLS // axes.shape[0], 2))
        self._clock = BurstClock(wf, period)
        super().__init__([Port(np.float32, *axes.shape)], ())
        self._axes, self._title = axes, title
        self._power: Array | None = None
        self._unread: deque[Any] = deque(maxlen=1)
        self._tracks: Sequence[Track] | None = None
        self._doppler: MicroDoppler | None = None
        self._view: MapView | None = None
        self.set_db_limits(db_limits)
        self.set_range_limits(range_limits)
        self.set_velocity_limits(velocity_limits)
        self.set_doppler_range(doppler_range)
        self.message_port_register_in(TRACKS)
        self.set_msg_handler(TRACKS, self._keep)

    def widget(self) -> MapView:
        """The PyQt5 widget. Call this in the GUI thread; nothing else here needs Qt."""
        from ..display.map_view import MapView

        if self._view is None:
            self._view = MapView(
                self._axes, self._latest, self.set_doppler_range, self._title, self._trail
            )
        return self._view

    def set_db_limits(self, db_limits: Limits) -> None:
        self._db = _limits("db_limits", db_limits, (-300, 300))

    def set_range_limits(self, range_limits: Limits | None) -> None:
        self._ranges = self._zoom("range_limits", range_limits, self._axes.edges[:2])

    def set_velocity_limits(self, velocity_limits: Limits | None) -> None:
        self._velocities = self._zoom("velocity_limits", velocity_limits, self._axes.edges[2:])

    def doppler_range(self) -> float | None:
        """Where the micro-Doppler view looks. The user may have dragged it."""
        doppler = self._doppler
        return doppler.range_m if doppler else None

    def set_doppler_range(self, doppler_range: float | None) -> None:
        """At a new range, the micro-Doppler view starts empty."""
        if doppler_range is None:
            self._doppler = None
            return
        range_m = checks.real("doppler_range", doppler_range, 0, self._axes.edges[1])
        if range_m != self.doppler_range():
            self._doppler = MicroDoppler(
                self._axes, range_m, self._doppler_width, self._doppler_bursts
            )

    def process(self, *bursts: Piece) -> Result:
        (burst,) = bursts
        self._power = burst.items.copy()  # a new array, as the view may be reading the last
        if doppler := self._doppler:
            doppler.add(burst.items, self._clock.seconds(burst))
        return Result()

    @staticmethod
    def _zoom(name: str, limits: Limits | None, outline: Limits) -> Limits:
        return outline if limits is None else _limits(name, limits, outline)

    def _keep(self, message: Any) -> None:
        self._unread.append(message)  # unpacking is slow, and is left for those that are drawn

    def _latest(self) -> Frame:
        while self._stopped and self.nmsgs(TRACKS):  # the last map's tracks come after its end
            self._keep(self.delete_head_nowait(TRACKS))
        if self._unread:
            try:
                self._tracks = _tracks_in(self._unread.pop())
            except Exception:  # Qt would abort the process
                self._warn_once("ignored a message that holds no tracks")
        limits = self._db, self._ranges, self._velocities
        return Frame(self._power, self._tracks, self._doppler, *limits)
