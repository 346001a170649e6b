# SPDX-License-Identifier: GPL-3.0-or-later
"""Datatypes, channels and captures, against the sigmf library where it can tell."""

import json

import numpy as np
import pytest
import sigmf
from gnuradio.friqir import InputError, SpoiledBurst
from gnuradio.friqir.radar import MapSpec, RangeDoppler
from gnuradio.friqir.recording import Recording
from gnuradio.friqir.recording.radar_pair import RadarPair

from friqir_qa.common import bursts_of, one_packet_a_burst, small

WF = small()
RAMP = (np.arange(12) * (1 + 2j)).astype("<c8")
PARTS = ["f32", "f64", "i32", "u32", "i16", "u16"]
DATATYPES = ["ci8", "cu8", *(f"c{part}_{order}" for part in PARTS for order in ("le", "be"))]


def by_the_library(folder, stored, fields):
    (folder / "x.sigmf-data").write_bytes(stored)
    theirs = sigmf.SigMFFile(data_file=folder / "x.sigmf-data", global_info=fields)
    theirs.add_capture(0)
    theirs.tofile(folder / "x.sigmf-meta")
    return theirs


def typed(meta, stored, fields=(), captures=(), annotations=()):
    """Writes a recording whose keys are given without `core:`."""

    def core(entry):
        return {f"core:{key}": value for key, value in entry.items()}

    fields = {"datatype": "cf32_le", **dict(fields)}
    lists = {"captures": [*map(core, captures)], "annotations": [*map(core, annotations)]}
    meta.write_text(json.dumps({"global": core(fields), **lists}))
    meta.with_name(fields.get("dataset", f"{meta.stem}.sigmf-data")).write_bytes(stored)
    return meta


@pytest.fixture
def meta(tmp_path):
    return tmp_path / "x.sigmf-meta"


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_complex_type_reads_as_in_the_library(meta, rng, datatype):
    name, _, order = datatype.partition("_")
    part = np.dtype(f"{'>' if order == 'be' else '<'}{name[1]}{int(name[2:]) // 8}")
    stored = rng.normal(size=64).astype(part).tobytes() if part.kind == "f" else rng.bytes(512)
    theirs = by_the_library(meta.parent, stored, {"core:datatype": datatype})
    np.testing.assert_allclose(Recording(meta)[:], theirs.read_samples(), atol=2e-7)
    np.testing.assert_allclose(Recording(meta)[5:9], theirs.read_samples(5, 4), atol=2e-7)


@pytest.mark.parametrize(
    ("suffix", "stored"),
    [
        (".cf32", np.array([0.5, -0.25], "<f4")),
        (".CFILE", np.array([0.5, -0.25], "<f4")),
        (".sc16", np.array([2**14, -(2**13)], "<i2")),
        (".cs8", np.array([64, -32], "i1")),
        (".cu8", np.array([192, 96], "u1")),
    ],
)
def test_raw_files(meta, suffix, stored):
    meta.write_text("unrelated")
    stored.tofile(meta.with_suffix(suffix))
    assert Recording(meta.with_suffix(suffix))[:].tolist() == [0.5 - 0.25j]


def test_a_channel_is_chosen(meta):
    fields = {"core:datatype": "cf32_le", "core:num_channels": 3}
    theirs = by_the_library(meta.parent, RAMP.tobytes(), fields)
    np.testing.assert_array_equal(Recording(meta, 2)[1:], theirs.read_samples()[1:, 2])
    with pytest.raises(InputError, match=r"channel is 3, .* 0 to 2"):
        Recording(meta, 3)


def test_the_checksum_is_compared_on_request(meta):
    by_the_library(meta.parent, RAMP.tobytes(), {"core:datatype": "cf32_le"})
    assert Recording(meta).checksum_matches() is True
    RAMP[::-1].tofile(meta.with_suffix(".sigmf-data"))
    assert Recording(meta).checksum_matches() is False
    assert Recording(typed(meta, b"")).checksum_matches() is None


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x", "x.dat"])
def test_headers_and_trailers_are_skipped(meta, name):
    stored = b"abc" + RAMP[:5].tobytes() + b"defgh" + RAMP[5:].tobytes() + b"z" * 17
    captures = [{"sample_start": 5, "header_bytes": 5}, {"sample_start": 0, "header_bytes": 3}]
    typed(meta, stored, {"dataset": "x.dat", "trailing_bytes": 17}, captures)
    recording = Recording(meta.with_name(name))
    for span in slice(None), slice(4, 6), slice(5, 99), slice(7, 3):
        np.testing.assert_array_equal(recording[span], RAMP[span])


@pytest.mark.parametrize(("size", "length"), [(39, 4), (40, 5), (59, 5), (67, 5), (68, 6)])
def test_a_file_may_end_in_any_capture_or_header(meta, size, length):
    captures = [{"sample_start": 0}, {"sample_start": 5, "header_bytes": 20}]
    assert len(Recording(typed(meta, bytes(size), captures=captures))[:]) == length


@pytest.mark.parametrize("first", [1000, 0], ids=["absolute", "relative"])
def test_indices_count_from_the_first_stored_sample(meta, first):
    captures = [{"sample_start": first}, {"sample_start": first + 4}]
    notes = [{"sample_start": first + 2, "sample_count": 3}]
    metadata = Recording(typed(meta, RAMP.tobytes(), {"offset": 1000}, captures, notes)).metadata
    assert ([one.start for one in metadata.captures], metadata.spans) == ([0, 4], ((2, 3),))


def test_metadata_without_samples_is_refused(meta):
    typed(meta, b"", {"metadata_only": True}).with_suffix(".sigmf-data").unlink()
    with pytest.raises(InputError, match="core:metadata_only"):
        Recording(meta)


def test_a_file_that_shrinks_is_reported(meta):
    recording = Recording(typed(meta, RAMP.tobytes()))
    typed(meta, b"")
    with pytest.raises(InputError, match="shorter"):
        recording[:]


def ranges_of(pair):
    """For each burst, the peak's range or why there is none."""
    build = RangeDoppler(WF, delay=pair.delay)
    for start in pair.starts():
        try:
            yield round(build.axes.peak(build(*pair.burst_at(start))).range_m / WF.range_resolution)
        except SpoiledBurst as reason:
            yield str(reason).partition(" ")[2]


@pytest.fixture
def sent(tmp_path, rng):
    bursts_of(WF, one_packet_a_burst(WF, 5, rng))[0].astype("<c8").tofile(tmp_path / "sent.cf32")
    return Recording(tmp_path / "sent.cf32")


@pytest.mark.parametrize("align", [False, True])
def test_a_gap_costs_only_the_bursts_that_it_touches(meta, sent, align):
    echo, cut = np.roll(sent[:], 3), WF.burst_len + 100
    captures = [
        {"sample_start": 0, "global_index": 10**9},
        {"sample_start": cut, "global_index": 10**9 + cut + WF.burst_len},
    ]
    typed(meta, np.delete(echo, np.s_[cut : cut + WF.burst_len]).tobytes(), captures=captures)
    pair = RadarPair(MapSpec(WF), sent, Recording(meta))
    assert not align or pair.align()
    cell, lost = 0 if align else 3, "lost samples of the burst"
    assert list(ranges_of(pair)) == [cell, lost, lost, cell, cell]


def test_the_radar_leaves_out_bursts_at_another_frequency(meta, sent):
    tunings = enumerate([5.8e9, 5.8001e9, 2.4e9, None, 5.8e9])
    captures = [{"sample_start": n * WF.burst_len, "frequency": hertz} for n, hertz in tunings]
    pair = RadarPair(
        MapSpec(WF), sent, Recording(typed(meta, sent[:].tobytes(), captures=captures))
    )
    assert list(ranges_of(pair)) == [0, 0, *["was tuned to another frequency"] * 2, 0]


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
