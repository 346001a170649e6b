# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
import sigmf
from gnuradio.friqir import InputError, SpoiledBurst
from gnuradio.friqir.recording import Recording, burst_at, burst_starts, write_recording
from gnuradio.friqir.recording.captures import Capture
from gnuradio.friqir.recording.description import CAPTURE_WEIGHT, MAX_ANNOTATIONS, describe
from gnuradio.friqir.recording.metadata import MAX_BYTES
from gnuradio.friqir.waveform import demodulate

from friqir_qa import reference
from friqir_qa.common import assert_close, bursts_of, one_packet_a_burst, outside_data, small

WF = small()


@pytest.fixture
def bursts(rng):
    return bursts_of(WF, one_packet_a_burst(WF, 3, rng))[0]


@pytest.fixture
def meta(tmp_path, bursts):
    with write_recording(tmp_path / "v1.2", WF) as writer:
        for burst in bursts:
            writer.add_burst(burst)
            writer.add_silence(100)
    return tmp_path / "v1.2.sigmf-meta"


def edit(meta, change):
    document = json.loads(meta.read_text())
    change(document)
    meta.write_text(json.dumps(document))


def test_the_sigmf_library_accepts_and_reads_what_we_write(meta, bursts):
    theirs = sigmf.sigmffile.fromfile(str(meta))
    theirs.validate()
    assert theirs.get_global_field("friqir:waveform") == WF.as_dict()
    for note, burst in zip(theirs.get_annotations(), bursts, strict=True):
        samples = theirs.read_samples(note["core:sample_start"], note["core:sample_count"])
        np.testing.assert_array_equal(samples, burst)


@pytest.mark.parametrize("ending", ["", ".sigmf-meta", ".sigmf-data"])
def test_it_opens_by_any_of_its_names(meta, bursts, ending):
    recording = Recording(meta.parent / f"v1.2{ending}")
    assert (recording.metadata.waveform, len(recording)) == (WF, 3 * (WF.burst_len + 100))
    found = [burst_at(recording, start, WF) for start in burst_starts(recording, WF)]
    np.testing.assert_array_equal(found, bursts)


@pytest.mark.parametrize(
    ("datatype", "stored"),
    [
        ("cf64_be", np.array([0.5, -0.25], ">f8")),
        ("ci32_le", np.array([2**30, -(2**29)], "<i4")),
        ("ci16_be", np.array([2**14, -(2**13)], ">i2")),
        ("cu16_le", np.array([3 * 2**14, 3 * 2**13], "<u2")),
        ("ci8", np.array([64, -32], "i1")),
        ("cu8", np.array([192, 96], "u1")),
    ],
)
def test_other_datatypes_are_scaled_and_a_cut_off_sample_is_dropped(meta, datatype, stored):
    edit(meta, lambda document: document["global"].update({"core:datatype": datatype}))
    meta.with_suffix(".sigmf-data").write_bytes(stored.tobytes() + b"\0")
    assert Recording(meta)[:].tolist() == [0.5 - 0.25j]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_may_come_from_any_editor(meta, encoding):
    text = meta.read_text().replace("gr-friqir", "café").replace("\n", "\r\n")
    meta.write_bytes(text.encode(encoding))
    assert Recording(meta).metadata.waveform == WF


@pytest.mark.parametrize(
    ("stored", "receiver"),
    [({}, "paper"), ({"guard": 9}, "joint"), ({"guard": 9, "receiver": "paper"}, "paper")],
)
def test_a_waveform_that_names_no_receiver_gets_joint_unless_it_is_the_papers(
    meta, stored, receiver
):
    edit(meta, lambda document: document["global"].update({"friqir:waveform": stored}))
    assert Recording(meta).metadata.waveform.receiver == receiver


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"core:datatype": None}, "core:datatype is None"),
        ({"core:datatype": "cf32"}, "_le or _be"),
        ({"core:sample_rate": "fast"}, "core:sample_rate is 'fast'"),
        ({"core:num_channels": 2}, "core:num_channels is 2"),
        ({"core:trailing_bytes": 10**6}, "shorter than core:header_bytes"),
        ({"core:dataset": "../other.cf32"}, "a file beside the metadata"),
        ({"core:dataset": "/other.cf32"}, "a file beside the metadata"),
        ({"friqir:waveform": "paper"}, "friqir:waveform is 'paper'"),
        ({"friqir:waveform": {"subcarriers": 2**20}}, "subcarriers is 1048576"),
        ({"friqir:waveform": {"self": 1}}, "no field 'self'"),
        ({"core:extensions": [{"name": "friqir", "version": "2.0.0"}]}, "update gr-friqir"),
    ],
)
def test_wrong_metadata_is_refused_with_the_file_and_the_cause(meta, fields, message):
    edit(meta, lambda document: document["global"].update(fields))
    with pytest.raises(InputError, match=f"v1.2.sigmf-meta: .*{message}"):
        Recording(meta)


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "not JSON"), ("[]", "global"), ("[" * 10**5, "not JSON"), (" " * 2**24 + "{}", "16 MiB")],
    ids=["empty", "a list", "deep", "large"],
)
def test_what_is_no_metadata_is_refused(meta, text, message):
    meta.write_text(text)
    with pytest.raises(InputError, match=message):
        Recording(meta)


def test_the_most_bursts_that_we_write_fit_in_the_metadata_that_we_read():
    assert len(describe(WF.preset("paper"), [2**59] * MAX_ANNOTATIONS)) <= MAX_BYTES
    numbered = describe(WF.preset("paper"), [2**59] * (MAX_ANNOTATIONS // 2), {2**59: 2**64 - 1})
    assert len(numbered) <= MAX_BYTES
    longest = Capture(2**59, 1e-5 / 3, 2**62, 0, "9999-12-31T23:59:59.999999999Z", *[-999.999] * 2)
    assert len(describe(WF, [], {}, [longest] * (MAX_ANNOTATIONS // CAPTURE_WEIGHT))) <= MAX_BYTES


def test_other_programs_recordings():
    recording = Recording(outside_data("sigmf/ais_position_pre_cpm_240k.sigmf-data"))
    assert (len(recording), recording.metadata.sample_rate) == (6250, 240e3)
    for name in "test1", "sample":
        with pytest.raises(InputError, match="samples are real"):
            Recording(outside_data(f"sigmf/{name}.sigmf-meta"))


@pytest.mark.parametrize("gap", [0, 1, 2, 7, 5000])
@pytest.mark.parametrize("zeros", [0, 1])
def test_bursts_are_found_between_silences_even_if_they_start_with_a_zero(
    tmp_path, rng, gap, zeros
):
    bodies = reference.gaussian(rng, 3, WF.symbols, 64)
    bodies[:, 0, 40 : 40 + zeros] = 0
    bursts = np.concatenate([bodies[..., 40:], bodies], axis=2).reshape(3, -1)
    np.pad(bursts, [(0, 0), (gap, 0)]).astype(np.complex64).tofile(tmp_path / "raw.cf32")
    starts = list(burst_starts(Recording(tmp_path / "raw.cf32"), WF))
    assert starts == [gap + n * (gap + WF.burst_len) for n in range(3)]


def test_the_prefix_stands_in_for_either_end_of_a_burst(tmp_path, bursts):
    bursts[0][24:-24].tofile(tmp_path / "short.cfile")
    recording = Recording(tmp_path / "short.cfile")
    assert_close(demodulate(WF, burst_at(recording, -24, WF)), demodulate(WF, bursts[0]))
    for start in -25, -23:
        with pytest.raises(SpoiledBurst):
            burst_at(recording, start, WF)


def test_plain_samples_and_numbered_bursts(tmp_path, bursts):
    with write_recording(tmp_path / "mixed", WF) as writer:
        writer.add_samples([1, 2j, 3])
        writer.add_samples([])
        writer.add_samples(bursts[0])
        writer.mark_burst(3, 7)
        writer.add_burst(bursts[1])
        with pytest.raises(InputError, match="start is 4"):
            writer.mark_burst(4)
    recording = Recording(tmp_path / "mixed")
    np.testing.assert_array_equal(recording[:], [1, 2j, 3, *bursts[0], *bursts[1]])
    assert recording.metadata.bursts == ((3, 7), (3 + WF.burst_len, 8))
    sigmf.sigmffile.fromfile(str(tmp_path / "mixed")).validate()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1000000000.0", '" 1e9"'),
        ('"subcarriers": 64', '"Subcarriers": "64"'),
        ('"null_dc": false', '"null_dc": "False"'),
        ("qpsk", "QPSK"),
        ("cf32_le", "CF32_LE"),
        ("core:", "Core:"),
        ('"global"', '"GLOBAL"'),
        ('"cp_len": 24', '"cp_len": 24, "cp_len": 24'),
        ('"core:recorder"', '"core:recorder": "another", "core:recorder"'),
    ],
)
def test_edits_that_leave_no_doubt_are_accepted(meta, old, new):
    before = Recording(meta).metadata
    assert old in meta.read_text()
    meta.write_text(meta.read_text().replace(old, new))
    after = Recording(meta).metadata
    assert {**vars(after), "datatype": None} == {**vars(before), "datatype": None}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"tx_antennas": 1', '"tx_antennas": 1,', "trailing comma"),
        ('"symbols": 32', '"symbols": 32,', "second comma"),
        ('"cp_len": 24,', '"cp_len": 24, // was 16', "comments"),
        ('"cp_len"', "'cp_len'", "quotes"),
        ("gr-friqir", "C:\\data", "lone backslash"),
        ('"cp_len": 24', '"cp_len": 24, "CP_len": 16', "cp_len is given twice"),
        ('"cp_len": 24', '"cp_len": -1', "cp_len is -1"),
        ('"cp_len"', '"prefix"', "no field 'prefix'"),
        ('"core:sample_rate": 1000000000.0', '"core:sample_rate": "1,5"', "is '1,5'"),
        (f'"core:sample_start": {WF.burst_len + 100}', '"core:sample_start": 0.5', "is 0.5"),
    ],
)
def test_other_edits_are_refused_with_their_line(meta, old, new, message):
    text = meta.read_text()
    line = text[: text.index(old)].count("\n") + 1
    meta.write_text(text.replace(old, new))
    with pytest.raises(InputError, match=f"line {line}: .*{message}"):
        Recording(meta)


def test_a_recording_of_version_1_1_opens(tmp_path):
    fields = {
        "core:version": "1.2.6",
        "core:datatype": "cf32_le",
        "core:extensions": [{"name": "friqir", "version": "1.1.0", "optional": True}],
        "friqir:waveform": WF.as_dict(),
    }
    first = {"core:sample_start": 0, "core:frequency": 77e9}
    captures = [first, first | {"core:sample_start": 2, "core:global_index": 9}]
    note = {"core:sample_start": 3, "core:sample_count": WF.burst_len, "friqir:burst": 5}
    document = {"global": fields, "captures": captures, "annotations": [note]}
    (tmp_path / "old.sigmf-meta").write_text(json.dumps(document))
    np.ones(3 + WF.burst_len, np.complex64).tofile(tmp_path / "old.sigmf-data")
    metadata = Recording(tmp_path / "old").metadata
    assert (metadata.waveform, metadata.bursts, metadata.hardware) == (WF, ((3, 5),), None)
    assert metadata.captures == (Capture(0, 77e9), Capture(2, 77e9, 7))


def test_a_wrong_date_gain_or_hardware_is_left_out(meta):
    edit(meta, lambda document: document["global"].update({"core:hw": 5}))
    wrong = {"core:datetime": 1, "friqir:tx_gain": "high", "friqir:rx_gain": 40}
    edit(meta, lambda document: document["captures"][0].update(wrong))
    metadata = Recording(meta).metadata
    assert (metadata.hardware, *metadata.captures[0][-3:]) == (None, None, None, 40)


def test_a_failed_write_leaves_the_old_recording(meta, bursts):
    before = {path: path.read_bytes() for path in meta.parent.iterdir()}
    with pytest.raises(InputError, match="samples has shape"), write_recording(meta, WF) as writer:
        writer.add_burst(bursts[0][1:])
    assert {path: path.read_bytes() for path in meta.parent.iterdir()} == before


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
