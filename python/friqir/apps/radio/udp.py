# SPDX-License-Identifier: GPL-3.0-or-later
"""The UDP port of `friqir radio`. GNU Radio's own counts nothing, and has a small buffer."""

import socket
import struct
import threading
from contextlib import suppress
from typing import Any

import pmt

from ..._runtime import from_u8vector, to_u8vector
from ...blocks.runtime import Block
from ...errors import InputError
from .gauges import Traffic

_LARGEST_DATAGRAM = 65507
_BUFFER = 2**22  # bytes, which the kernel cuts to net.core.rmem_max
_SO_MEMINFO, _MEMINFO = 55, struct.Struct("32xI")  # Linux's; the ninth number counts drops
_POLL = 0.05  # seconds, after which the reader looks whether it must stop


class udp_port(Block):
    """Datagrams to a port of 127.0.0.1 leave on `pdus`. PDUs go to whoever wrote last."""

    def __init__(self, port: int) -> None:
        super().__init__(listens=["pdus"], publishes=["pdus"])
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
        self._socket.settimeout(_POLL)
        try:
            self._socket.bind(("127.0.0.1", port))
        except OSError as error:
            self._socket.close()
            raise InputError(f"cannot listen on UDP port {port}: {error.strerror}") from None
        self._peer: tuple[str, int] | None = None
        self._read = self._unread = self._delivered = self._undelivered = 0
        self._is_stopping = False
        self._reader = threading.Thread(target=self._read_datagrams, name="udp", daemon=True)

    def traffic(self) -> Traffic:
        dropped = self._unread + self._dropped_by_the_kernel()
        undelivered = self._undelivered + self.refused_count()
        if self._is_stopping:
            undelivered += self.nmsgs(pmt.intern("pdus"))
        return Traffic(self._read + dropped, dropped, self._delivered, undelivered)

    def start(self) -> None:
        self._reader.start()

    def stop(self) -> None:
        self._is_stopping = True
        self._reader.join()
        self._socket.connect(self._socket.getsockname())  # which lets no more datagrams in
        self._socket.setblocking(False)
        with suppress(OSError):
            while True:
                self._socket.recv(1)
                self._unread += 1

    def on_pdus(self, pdu: Any) -> None:
        try:
            if self._peer is None:
                raise OSError("nobody has written to the port yet")
            self._socket.sendto(from_u8vector(pmt.cdr(pdu)), self._peer)
            self._delivered += 1
        except OSError as error:
            self._undelivered += 1
            self.warn_once(f"could not deliver a packet: {error.strerror or error}")

    def _read_datagrams(self) -> None:
        while not self._is_stopping:
            with suppress(TimeoutError):
                datagram, self._peer = self._socket.recvfrom(_LARGEST_DATAGRAM)
                self._read += 1
                self.publish("pdus", pmt.cons(pmt.PMT_NIL, to_u8vector(datagram)))

    def _dropped_by_the_kernel(self) -> int:
        with suppress(OSError, struct.error):
            info = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
            return int(_MEMINFO.unpack(info)[0])
        return 0
