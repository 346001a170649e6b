# SPDX-License-Identifier: GPL-3.0-or-later
import compileall
import signal
from pathlib import Path

import numpy as np
import pytest
from gnuradio.friqir import _kernels
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

# A background job inherits "ignore", and so would the commands that the tests send Ctrl-C to.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart():
    """Under PYTHONDONTWRITEBYTECODE, each command that a test runs would compile the package."""
    for entry in Path(_kernels.__file__).parent.iterdir():  # folders may be links
        (compileall.compile_dir if entry.is_dir() else compileall.compile_file)(entry, quiet=2)


@pytest.fixture
def rng():
    return np.random.default_rng(2023)


@pytest.fixture(params=_kernels.simd_paths())
def each_simd_path(request):
    """Runs a test once for each instruction set that this processor has."""
    _kernels.select_simd_path(request.param)
    yield
    _kernels.select_simd_path(_kernels.simd_paths()[-1])
