# SPDX-License-Identifier: GPL-3.0-or-later
"""The module works outside the checkout, as pip installs it."""

import os
import subprocess
import sys

import pytest

from friqir_qa.common import ROOT


@pytest.mark.timeout(900)
def test_pip_installs_a_working_module_and_companions_files(tmp_path):
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-build-isolation",
        "--no-deps",
        "--no-index",
    ]
    subprocess.run([*pip, "--target", tmp_path, ROOT], check=True)
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path)}, "text": True}

    program = "from gnuradio.friqir import _kernels; print(_kernels.__file__)"
    assert subprocess.check_output([sys.executable, "-c", program], **options).startswith(
        str(tmp_path)
    )
    assert "Hello" in subprocess.check_output([tmp_path / "bin" / "friqir", "demo"], **options)
    virtual_radio = "gnuradio/friqir/soapy/libfriqir_radio.so"
    assert (tmp_path / virtual_radio).exists() == (ROOT / "build/stage" / virtual_radio).exists()
    for folder, installed in ("grc", "grc/blocks"), ("examples", "examples/friqir"):
        shipped = {
            path.name for path in (ROOT / folder).iterdir() if path.suffix in (".yml", ".grc")
        }
        assert {
            path.name for path in (tmp_path / "share/gnuradio" / installed).iterdir()
        } == shipped


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
