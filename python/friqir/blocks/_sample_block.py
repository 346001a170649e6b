# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that turn each sample into one sample."""

from abc import abstractmethod

import numpy as np
from gnuradio import gr

from ..arrays import Complex
from ._python_block import PythonBlock

_BUFFER = 2**19  # a call into Python is dear, so it should take many samples


class SampleBlock(PythonBlock, gr.sync_block):
    """Calls `process` on whatever samples there are. Tags pass unchanged."""

    def __init__(self) -> None:
        gr.sync_block.__init__(self, type(self).__name__, [np.complex64], [np.complex64])
        self.set_min_output_buffer(0, _BUFFER)

    @abstractmethod
    def process(self, samples: Complex) -> Complex: ...

    def work(self, input_items: list[Complex], output_items: list[Complex]) -> int:
        try:
            output_items[0][:] = self.process(input_items[0])
        except Exception as error:
            return self._give_up(error)
        return len(output_items[0])
