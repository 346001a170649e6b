# SPDX-License-Identifier: GPL-3.0-or-later
"""What every block stands on: the Python side of the C++ block in `lib/runtime`."""

from ..._runtime import Piece
from .block import Block
from .burst_block import BurstBlock, Result
from .ports import Port, data_port, grid_port, sample_port, stream_port

__all__ = [
    "Block",
    "BurstBlock",
    "Piece",
    "Port",
    "Result",
    "data_port",
    "grid_port",
    "sample_port",
    "stream_port",
]
