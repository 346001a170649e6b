# SPDX-License-Identifier: GPL-3.0-or-later
"""The IP interface of `friqir radio link`: GNU Radio's TUN block, and the kernel's counters."""

import fcntl
import os
import socket
import struct
from pathlib import Path
from typing import Any

import pmt

from ...errors import InputError
from .gauges import Traffic

_DEVICE = Path("/dev/net/tun")
_STATISTICS = Path("/proc/self/net/dev")  # unlike /sys, it is of this network namespace
_MTU, _PORT = 1500, pmt.intern("pdus")
_SIOCGIFMTU, _IFREQ = 0x8921, struct.Struct("16si20x")


def _mtu_of(name: str) -> int | None:
    """`None` if there is no such interface."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            return int(
                _IFREQ.unpack(fcntl.ioctl(probe, _SIOCGIFMTU, _IFREQ.pack(name.encode(), 0)))[1]
            )
        except OSError:
            return None


def _why_not(name: str) -> str:
    """GNU Radio's block does not tell."""
    if not _DEVICE.exists():
        return f"there is no {_DEVICE}: load the tun module, or give the container that device"
    if not os.access(_DEVICE, os.R_OK | os.W_OK):
        return f"this user may not open {_DEVICE}"
    if _mtu_of(name) is not None:
        return (
            "an interface of that name is in use, belongs to another user, or is no TUN interface"
        )
    return f"run as root, or first: sudo ip tuntap add dev {name} mode tun user $USER"


class Tunnel:
    """It reads from the moment it is made, and loses what comes before the flowgraph starts."""

    def __init__(self, name: str) -> None:
        from gnuradio import network

        self._name, self._mtu = name, _mtu_of(name) or _MTU
        self._before, self.is_closed = self._statistics(), False
        try:
            self._block = network.tuntap_pdu(name, self._mtu, True)
        except RuntimeError:
            raise InputError(f"cannot open the TUN interface {name}: {_why_not(name)}") from None

    def to_basic_block(self) -> Any:
        return self._block.to_basic_block()

    def traffic(self) -> Traffic:
        now = self._statistics()
        read, dropped, delivered, undelivered = (
            count - before for count, before in zip(now, self._before, strict=True)
        )
        undelivered += self._block.nmsgs(_PORT) if self.is_closed else 0
        return Traffic(read + dropped, dropped, delivered, undelivered)

    def failure(self) -> str:
        if (mtu := _mtu_of(self._name) or 0) <= self._mtu:
            return ""
        # The block would cut longer packets off without a word.
        return f"the MTU of {self._name} rose from {self._mtu} to {mtu}: set it before the start"

    def close(self) -> None:
        """The block's thread outlives the run, and aborts the process if its listener has gone."""
        self.is_closed = True
        while pmt.is_pair(listeners := self._block.message_subscribers(_PORT)):
            self._block.message_port_unsub(_PORT, pmt.car(listeners))

    def _statistics(self) -> list[int]:
        """Packets that the kernel has sent and dropped, and those it has received and dropped."""
        lines = _STATISTICS.read_text().splitlines() if _STATISTICS.exists() else []
        for name, _, numbers in (line.partition(":") for line in lines):
            if name.strip() == self._name:
                return [int(numbers.split()[column]) for column in (9, 11, 1, 3)]
        return [0] * 4
