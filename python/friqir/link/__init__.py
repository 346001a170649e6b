# SPDX-License-Identifier: GPL-3.0-or-later
"""Bits: packets, coding, acquisition, channel estimation and equalising."""

from .equalizer import common_phases, derotate, equalize
from .estimation import ChannelEstimate, estimate_channel
from .fec.codec import Codec
from .fec.coding import ConvolutionalCode, deinterleave, interleave
from .fec.ldpc import LdpcCode
from .fec.qam import demap_symbols, map_bits
from .fec.slm import PeakReduction
from .frames import Reception, RxFrame
from .framing.burst_format import BurstFormat, can_carry_packets
from .receiver import Receiver
from .stream_receiver import StreamReceiver
from .sync.preamble_search import can_acquire
from .transceiver import Decoder, Encoder, Packet, Transmitter

__all__ = [
    "BurstFormat",
    "ChannelEstimate",
    "Codec",
    "ConvolutionalCode",
    "Decoder",
    "Encoder",
    "LdpcCode",
    "Packet",
    "PeakReduction",
    "Receiver",
    "Reception",
    "RxFrame",
    "StreamReceiver",
    "Transmitter",
    "can_acquire",
    "can_carry_packets",
    "common_phases",
    "deinterleave",
    "demap_symbols",
    "derotate",
    "equalize",
    "estimate_channel",
    "interleave",
    "map_bits",
]
