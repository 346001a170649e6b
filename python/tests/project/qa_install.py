# SPDX-License-Identifier: GPL-3.0-or-later
"""Installing from the build that is there. tools/check-install tries each route in full."""

import json
import os
import re
import subprocess
import sys
import tarfile
import venv
from pathlib import Path

import numpy as np
import pybind11
import pytest
import yaml
from gnuradio import friqir
from gnuradio.friqir import _kernels
from gnuradio.gr import gr_python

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

    (module,) = prefix.glob("lib*/**/gnuradio/friqir")
    assert {path.name.split(".")[0] for path in module.glob("*.so")} == {"_kernels", "_runtime"}

    # Debian has no sigmf package, so writing a recording must not need it.
    (tmp_path / "sigmf.py").write_text("raise ImportError")
    sending = "tx", "--payload", "sigmf.py", "-o", "sent", "--json"
    assert json.loads(run(command, *sending, cwd=tmp_path, PYTHONPATH=str(tmp_path)))["bursts"] == 1

    (share / "grc/blocks/theirs.block.yml").touch()
    run("cmake", "-P", build / "install/uninstall.cmake", DESTDIR=str(root))
    left = {str(path.relative_to(prefix)) for path in prefix.rglob("*")}
    theirs = Path("share/gnuradio/grc/blocks/theirs.block.yml")
    assert left == {"bin", str(theirs), *map(str, theirs.parents[:-1])}


def test_a_program_builds_against_the_cmake_package_after_that_has_been_moved(build, tmp_path):
    run("cmake", "--install", build, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    headers = {path.relative_to(prefix) for path in prefix.glob("include/**/*.h")}
    assert headers == {path.relative_to(ROOT) for path in ROOT.glob("include/**/*.h")}
    (tmp_path / "all.cc").write_text("".join(f'#include "{prefix / path}"\n' for path in headers))
    compiler = os.environ.get("CXX", "c++")
    run(compiler, "-std=c++17", "-fsyntax-only", f"-I{prefix}/include", tmp_path / "all.cc")

    source = Path(__file__).with_name("consumer")
    run("cmake", "-S", source, "-B", tmp_path / "user", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path / "user")
    samples = np.loadtxt(run(tmp_path / "user/consumer").splitlines()) @ [1, 1j]
    tone = np.exp(2j * np.pi * np.arange(-3, 12) / 12) / np.sqrt(12)
    np.testing.assert_allclose(samples, tone, atol=1e-5)


@pytest.fixture(scope="module")
def configure(tmp_path_factory):
    """Gives whether CMake succeeded, and what it said. One folder, as finding tools is slow."""
    folder = tmp_path_factory.mktemp("configured")

    def configured(*options, python=sys.executable):
        forgotten = "-UGR_*", "-UFRIQIR_BLOCKS", "-UCMAKE_DISABLE_*"
        command = ["cmake", "-S", ROOT, "-B", folder, f"-DPython_EXECUTABLE={python}", *forgotten]
        done = subprocess.run([*command, *options], capture_output=True, text=True)
        return done.returncode == 0, " ".join((done.stdout + done.stderr).split())

    return configured


def test_configuring_names_a_pybind11_that_differs_from_gnuradios(configure):
    theirs, ours = (
        re.search(rb"__pybind11_internals_v\w+", Path(module.__file__).read_bytes())[0].decode()
        for module in (gr_python, _kernels)
    )
    if theirs == ours:
        pytest.skip("this Python's pybind11 is the one that built GNU Radio")
    succeeded, said = configure(f"-DGR_PYBIND11_INCLUDE_DIR={pybind11.get_include()}")
    assert not succeeded
    assert f"GNU Radio's own pybind11: {theirs}" in said
    assert f"{pybind11.__version__} in {pybind11.get_include()} differs: {ours}" in said
    assert "apt-get install g++ pybind11-dev" in said


def test_configuring_names_headers_that_are_missing_or_of_another_release(configure, tmp_path):
    succeeded, said = configure("-DCMAKE_DISABLE_FIND_PACKAGE_Gnuradio=ON")
    assert not succeeded
    assert "Found: none Cure: sudo apt-get install gnuradio-dev" in said
    assert configure("-DCMAKE_DISABLE_FIND_PACKAGE_Gnuradio=ON", "-DFRIQIR_BLOCKS=OFF")[0]

    other = tmp_path / "gr_python.so"
    other.write_bytes(Path(gr_python.__file__).read_bytes().replace(b"time.so.3.", b"time.so.4."))
    succeeded, said = configure(f"-DGR_PYTHON_BINDINGS={other}")
    assert not succeeded
    assert re.search(r"the headers of GNU Radio 4\.\d.* Found: 3\.\d", said)


def test_an_environment_that_hides_gnuradio_still_gets_the_blocks(configure, tmp_path):
    venv.create(tmp_path, symlinks=True)
    where = f"-Dpybind11_DIR={pybind11.get_cmake_dir()}"
    succeeded, said = configure(where, python=tmp_path / "bin/python")
    assert succeeded
    assert "The blocks are for GNU Radio" in said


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
