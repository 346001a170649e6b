# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF beyond one pair of files, against the sigmf library, and our extension's document."""

import json
import re
import tarfile

import numpy as np
import pytest
import sigmf
from gnuradio.friqir import InputError, Waveform
from gnuradio.friqir.recording import Recording, write_recording
from gnuradio.friqir.recording.description import EXTENSION_VERSION

from friqir_qa.common import ROOT, small

RAMPS = (np.arange(24) * (1 + 2j)).astype("<c8").reshape(2, -1)
EXTENSION = (ROOT / "friqir.sigmf-ext.md").read_text()


def by_the_library(data, stored, fields=(), captures=((0, {}),)):
    data.write_bytes(stored)
    theirs = sigmf.SigMFFile(global_info={"core:datatype": "cf32_le", **dict(fields)})
    for start, capture in captures:
        theirs.add_capture(start, capture)
    theirs.set_data_file(data)
    theirs.tofile(data.with_suffix(".sigmf-meta"))
    return data.with_suffix(".sigmf-meta")


@pytest.fixture
def collection(tmp_path):
    (folder := tmp_path / "array").mkdir()
    names = "b.sigmf-data", "a.sigmf-data"
    metas = [by_the_library(folder / n, x.tobytes()) for n, x in zip(names, RAMPS, strict=True)]
    sigmf.SigMFCollection([*map(str, metas)]).tofile(folder / "c")
    return folder / "c.sigmf-collection"


def packed(collection, *without):
    with tarfile.open(path := collection.parent.with_suffix(".sigmf"), "w") as archive:
        for file in sorted({*collection.parent.iterdir()} - {*without}):
            archive.add(file, file.name if file == collection else f"{file.stem}/{file.name}")
    return path


def test_a_collection_whose_streams_the_library_names_with_their_folder(collection):
    moved = collection.parent.rename(collection.parent.with_name("moved")) / collection.name
    np.testing.assert_array_equal(Recording(moved, "all")[:], RAMPS)


def test_an_archive_gives_its_collections_streams_in_order(collection):
    np.testing.assert_array_equal(Recording(packed(collection), "all")[:], RAMPS)


def test_one_of_an_archives_recordings_is_chosen(collection):
    path = packed(collection, collection)
    with pytest.raises(InputError, match=r"2 recordings \('a/a', 'b/b'\).* array.sigmf:NAME"):
        Recording(path)
    with pytest.raises(InputError, match="no recordings 'z'"):
        Recording(f"{path}:z")
    np.testing.assert_array_equal(Recording(f"{path}:a")[:], RAMPS[1])


def test_a_non_conforming_dataset_from_the_library(tmp_path):
    stored = b"8 bytes." + bytes(RAMPS[0]) + b"and now 16 more." + bytes(RAMPS[1]) + b"the end."
    captures = [(100, {"core:header_bytes": 8}), (112, {"core:header_bytes": 16})]
    fields = {"core:offset": 100, "core:trailing_bytes": 8}
    for name in by_the_library(tmp_path / "x.dat", stored, fields, captures), tmp_path / "x.dat":
        np.testing.assert_array_equal(Recording(name)[:], RAMPS.ravel())
        assert Recording(name).checksum_matches()


@pytest.mark.parametrize(
    ("name", "optional", "warns"), [("x", False, 1), ("x", True, 0), ("antenna", False, 0)]
)
def test_an_unknown_extension_that_is_required_is_named(name, optional, warns, tmp_path):
    fields = {"core:extensions": [{"name": name, "version": "1.0.0", "optional": optional}]}
    meta = by_the_library(tmp_path / "a.sigmf-data", bytes(8), fields)
    Recording(meta, say=(said := []).append)
    assert ["extension 'x'" in text for text in said] == [True] * warns


def test_the_library_validates_every_name_that_we_write_and_the_extension_defines_it(tmp_path):
    with write_recording(tmp_path / "x", wf := small(), hardware="a radio") as writer:
        writer.mark_capture(2e9, 10, 20, time=1.7e9)
        writer.add_samples(np.ones(2 * wf.burst_len))
        writer.mark_burst(0, 5)
        writer.mark_loss(wf.burst_len, 9)
    sigmf.fromfile(str(tmp_path / "x.sigmf-meta")).validate()
    written = re.findall(r'"friqir:(\w+)"', (tmp_path / "x.sigmf-meta").read_text())
    assert {*written, *wf.as_dict()} == {*re.findall(r"^\|`(\w+)`\|", EXTENSION, re.MULTILINE)}
    assert EXTENSION.partition("\n")[0].endswith(f"v{EXTENSION_VERSION}")


def test_the_extensions_example_and_defaults_hold(tmp_path):
    example = re.search(r"```json\n(.*?)```", EXTENSION, re.DOTALL)[1]
    sigmf.validate.validate(json.loads(example))
    (tmp_path / "x.sigmf-meta").write_text(example)
    (tmp_path / "x.sigmf-data").touch()
    assert Recording(tmp_path / "x").metadata.bursts == ((0, 0), (30000, 7))
    for name, value in Waveform().as_dict().items():
        shown = re.search(rf"\|`{name}`\|.*?\|(.*?)\|", EXTENSION)[1]
        assert shown == f"`{value}`" or json.loads(shown) == value


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
