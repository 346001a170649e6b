# SPDX-License-Identifier: GPL-3.0-or-later
"""The runtime's quick conversions agree with pmt's own."""

import math

import numpy as np
import pmt
import pytest
from gnuradio.friqir._runtime import to_pmt, to_python

REPORT = {"crc_ok": True, "start": 2**40, "snr_db": -math.inf, "evm": np.float64(1), "why": "µ"}


@pytest.mark.parametrize(
    "value", [REPORT, {"in": {"a": 1}, "z": 1j, "t": (1, 2)}, {}, None, (1, 2)]
)
def test_both_ways(value):
    theirs = pmt.to_pmt(value)
    assert pmt.serialize_str(to_pmt(value)) == pmt.serialize_str(theirs)
    assert repr(to_python(theirs)) == repr(pmt.to_python(theirs))
