# SPDX-License-Identifier: GPL-3.0-or-later
"""Installing from the build that is there. tools/check-install tries each route in full."""

import json
import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import friqir

from friqir_qa.common import ROOT

STAGED = Path(friqir.__file__).parent
BUILD = STAGED.parents[2]


def run(*command, cwd=None, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "GRC_BLOCKS_PATH"}
    return subprocess.check_output(command, cwd=cwd, env=environment | variables, text=True)


@pytest.fixture
def build():
    """The build folder, whose records of a real install are put aside meanwhile."""
    if not (BUILD / "cmake_install.cmake").exists():
        pytest.skip("the module under test is not in a build folder")
    records = [BUILD / "install_manifest.txt", BUILD / "install_folders.txt"]
    kept = [record for record in records if record.exists()]
    for record in kept:
        record.rename(record.with_suffix(".kept"))
    yield BUILD
    for record in records:
        record.unlink(missing_ok=True)
    for record in kept:
        record.with_suffix(".kept").rename(record)


def test_an_install_works_where_it_is_put_and_uninstall_leaves_only_what_was_there(build, tmp_path):
    root, prefix = tmp_path / "a root", tmp_path / "a root/opt"
    (prefix / "bin").mkdir(parents=True)
    run("cmake", "--install", build, "--prefix", "/opt", DESTDIR=str(root))
    command, share = prefix / "bin/friqir", prefix / "share/gnuradio"

    listed = json.loads(run(command, "grc", "--list", "--json"))["examples"]
    examples = ROOT.glob("examples/*.grc")
    assert listed == {path.stem: str(share / "examples/friqir" / path.name) for path in examples}
    definitions = {path.name for path in ROOT.glob("grc/*.yml")}
    assert {path.name for path in (share / "grc/blocks").iterdir()} == definitions
    assert (share / f"manifests/friqir/MANIFEST-{friqir.__version__}.yml").is_file()
    for_soapy = [path.resolve(strict=True) for path in prefix.glob("**/SoapySDR/modules*/*")]
    assert [path.name for path in for_soapy] == [path.name for path in STAGED.glob("soapy/*.so")]

    # Debian has no sigmf package, so writing a recording must not need it.
    (tmp_path / "sigmf.py").write_text("raise ImportError")
    sending = "tx", "--payload", "sigmf.py", "-o", "sent", "--json"
    assert json.loads(run(command, *sending, cwd=tmp_path, PYTHONPATH=str(tmp_path)))["bursts"] == 1

    (share / "grc/blocks/theirs.block.yml").touch()
    run("cmake", "-P", build / "install/uninstall.cmake", DESTDIR=str(root))
    left = {str(path.relative_to(prefix)) for path in prefix.rglob("*")}
    theirs = Path("share/gnuradio/grc/blocks/theirs.block.yml")
    assert left == {"bin", str(theirs), *map(str, theirs.parents[:-1])}


def test_a_wheel_keeps_gnuradios_numpy_and_the_source_distribution_is_for_any(tmp_path):
    hooks = (
        "import sys, scikit_build_core.build as backend;"
        "backend.build_sdist(sys.argv[1]); backend.prepare_metadata_for_build_wheel(sys.argv[1])"
    )
    run(sys.executable, "-c", hooks, tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.dist-info/METADATA")
    release = re.match(r"\d+\.\d+", np.__version__)[0]
    assert f"Requires-Dist: numpy=={release}.*\n" in wheel.read_text()

    top = f"gr_friqir-{friqir.__version__}"
    with tarfile.open(tmp_path / f"{top}.tar.gz") as sources:
        names = {name.removeprefix(f"{top}/") for name in sources.getnames()}
        description = sources.extractfile(f"{top}/PKG-INFO").read().decode()
    assert "Requires-Dist: numpy==" not in description
    assert "Dynamic: Requires-Dist" in description
    assert {"cmake/install.cmake", "tools/numpy_pin.py", "MANIFEST.yml"} < names
    assert not [name for name in names if name.startswith("build")]


def test_the_manifest_and_the_citation_describe_this_version():
    manifest = yaml.safe_load((ROOT / "MANIFEST.yml").read_text())
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert manifest["version"] == citation["version"] == friqir.__version__
    # Companion's browser of modules joins these, so 3.10 must not be the number 3.1.
    for key in "tags", "author", "copyright_owner", "gr_supported_version", "dependencies":
        assert {type(item) for item in manifest[key]} == {str}
        assert isinstance(manifest[key], list)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
