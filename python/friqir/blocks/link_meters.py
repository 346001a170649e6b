# SPDX-License-Identifier: GPL-3.0-or-later
from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._runtime import to_python
from ..display.link_totals import LinkTotals
from .runtime import Block

if TYPE_CHECKING:
    from ..display.link_view import LinkView


class link_meters(Block):
    """Shows a link's SNR, packet loss and throughput over the last half minute.

    In: `reports` from a `receiver` or a `burst_decoder`.

    Put `widget()` in a window, or call `totals()` from any thread.
    """

    def __init__(self) -> None:
        super().__init__(listens=["reports"])
        self._totals = LinkTotals()
        self._view: LinkView | None = None

    def widget(self) -> LinkView:
        """The PyQt5 widget. Call this in the GUI thread; nothing else here needs Qt."""
        from ..display.link_view import LinkView

        if self._view is None:
            self._view = LinkView(self.totals)
        return self._view

    def totals(self) -> LinkTotals:
        return self._totals

    def on_reports(self, message: Any) -> None:
        try:
            self._totals = self._totals.plus(to_python(message))
        except (TypeError, ValueError, LookupError):
            self.warn_once("ignored a message that is no receiver's report")
