# SPDX-License-Identifier: GPL-3.0-or-later
"""Wrong arrays raise before they reach a kernel."""

from functools import partial

import numpy as np
import pytest
from gnuradio.friqir import _kernels
from gnuradio.friqir.waveform import layout_of

from friqir_qa.common import small

MODEM = _kernels.Ofdm(64, 24)
LAYOUT = layout_of(small()).kernel
GRID, CHANNELS = np.ones((32, 64), np.complex64), np.ones((2, 64), np.complex64)
RADAR = _kernels.RangeDoppler(MODEM, 32, 32, 64, 64, 0, False, 1)
CODE = _kernels.ConvolutionalCode(np.ones(2, np.uint8))
FLAT = partial(np.ones, dtype=np.float32)

ECHO = 2, np.ones(32, complex), np.zeros(32), np.zeros(32), True
CALLS = {
    "modulate": (MODEM.modulate, GRID),
    "demodulate": (MODEM.demodulate, np.ones(88, np.complex64)),
    "map": (LAYOUT.map, np.ones(672, np.complex64)),
    "phases": (lambda a: _kernels.pilot_phases(LAYOUT, a, CHANNELS), GRID),
    "derotate": (lambda a: _kernels.derotate(GRID, a), np.ones(32, np.float32)),
    "equalize": (lambda a: _kernels.equalize(LAYOUT, GRID, a, 0.1), CHANNELS),
    "qam": (lambda a: _kernels.qam_map(a, 4), np.ones(8, np.uint8)),
    "demap": (lambda a: _kernels.qam_demap(GRID[0], a, 2), np.ones(64, np.float32)),
    "decode": (lambda a: CODE.decode(a, 10, True), np.ones(20, np.float32)),
    "echo": (lambda a: _kernels.add_echo(MODEM, GRID, *ECHO, a), np.ones((2, 2818), "c8")),
    "map of": (lambda a: RADAR.build(FLAT, a, GRID, np.empty((32, 64), "f4")), GRID),
    "map into": (lambda a: RADAR.build(FLAT, GRID, GRID, a), np.empty((32, 64), "f4")),
}


@pytest.mark.parametrize("name", CALLS)
def test_wrong_shapes_types_and_strides_raise(name):
    call, good = CALLS[name]
    call(good)
    for wrong_shape in good[..., 1:].copy(), good[None]:
        with pytest.raises(ValueError, match=r"shape|does not fit"):
            call(wrong_shape)
    for needs_a_copy in good.astype(np.complex128), good[..., ::-1], good.tolist():
        with pytest.raises(TypeError):
            call(needs_a_copy)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
