# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that turn each sample into one sample."""

import numpy as np
from gnuradio import gr

from ..arrays import Complex
from ._burst_output import WORK_DONE

_BUFFER = 2**19  # a call into Python is dear, so it should take many samples


class SampleBlock(gr.sync_block):
    """Calls `process` on whatever samples there are. Tags pass unchanged."""

    def __init__(self) -> None:
        super().__init__(type(self).__name__, [np.complex64], [np.complex64])
        self.set_min_output_buffer(0, _BUFFER)

    def process(self, samples: Complex) -> Complex:
        raise TypeError(f"{type(self).__name__} must implement process")

    def stop(self) -> bool:
        self.set_max_output_buffer(0, -1)  # or a restart would ignore the minimum
        return True

    def work(self, input_items: list[Complex], output_items: list[Complex]) -> int:
        try:
            output_items[0][:] = self.process(input_items[0])
        except Exception as error:  # one that escaped would hang the flowgraph for good
            self.logger.error(f"stopping after an internal error: {error!r}")
            return WORK_DONE
        return len(output_items[0])
