# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import pmt

from ..mac import RateAdapter, Scheme
from ..waveform import Waveform
from ._mac_block import TX_CAPACITY, MacBlock


class rate_adapter(MacBlock):
    """Sets the `transmitter`'s modulation and code rate from the SNR that the peer measures.

    In: PDUs from the application or `arq` on `app_in`; the `receiver`'s PDUs on `link_in`, and its
    `reports`.
    Out: PDUs for the `transmitter` on `link_out`, and its `scheme`; PDUs for the application or
    `arq` on `app_out`.

    After an EOF, or the end of a source, it ends once the peer is quiet. The arguments are those of
    `mac.RateAdapter`.
    """

    def __init__(self, wf: Waveform, timeout: float | None = None) -> None:
        super().__init__(listens=["reports"], publishes=["scheme"])
        self._wf, self._adapter = wf, RateAdapter(wf, timeout, warn=self.warn_once)
        self._published: Scheme | None = None

    def scheme(self) -> Scheme:
        """The `modulation` and `code_rate` that this end sends with."""
        return self._adapter.scheme

    def peer_snr_db(self) -> float | None:
        """The SNR at which the peer hears this end, once it has told."""
        return self._adapter.peer_snr_db

    def change_count(self) -> int:
        return self._adapter.changes

    def dropped_count(self) -> int:
        """How many messages were no PDUs of bytes, or no reports."""
        return self._malformed

    def foreign_count(self) -> int:
        """How many PDUs on `link_in` were not from a rate adapter, or were this block's own."""
        return self._adapter.foreign

    def send_down(self, packet: bytes, now: float) -> None:
        self._publish_scheme()
        self.publish_pdu("link_out", self._adapter.send(packet, now))

    def send_up(self, packet: bytes, metadata: Any, now: float) -> None:
        data = self._adapter.receive(packet, now, lambda: pmt.to_python(metadata) or {})
        if data is not None:
            self._publish_scheme()
            self.publish_pdu("app_out", data, pmt.dict_add(metadata, TX_CAPACITY, self._capacity))

    def on_reports(self, message: Any, now: float) -> None:
        try:
            self._adapter.report(dict(pmt.to_python(message)), now)
        except (KeyError, TypeError, ValueError):
            self._malformed += 1
            self.warn_once("dropped a message that is not a receiver's report")

    def poll(self, now: float) -> float:
        packets = self._adapter.poll(now)
        self._publish_scheme()
        for packet in packets:
            self.publish_pdu("link_out", packet)
        return self._adapter.deadline

    def ending_time(self, source_ended_at: float) -> float:
        return max(source_ended_at, self._adapter.heard_at) + self._adapter.timeout

    def _publish_scheme(self) -> None:
        if self._adapter.scheme != self._published:
            self._published = scheme = self._adapter.scheme
            self._capacity = pmt.from_long(scheme.capacity(self._wf))
            self.publish("scheme", pmt.to_pmt(scheme._asdict()))
