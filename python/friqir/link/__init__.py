# SPDX-License-Identifier: GPL-3.0-or-later
"""Bits: packets, coding, acquisition, channel estimation and equalising."""

from .burst_format import BurstFormat, can_carry_packets
from .codec import Codec
from .coding import ConvolutionalCode, deinterleave, interleave
from .equalizer import common_phases, derotate, equalize
from .estimation import ChannelEstimate, estimate_channel
from .frames import Reception, RxFrame
from .ldpc import LdpcCode
from .preamble_search import can_acquire
from .qam import demap_symbols, map_bits
from .receiver import Receiver
from .slm import PeakReduction
from .stream_receiver import StreamReceiver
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
