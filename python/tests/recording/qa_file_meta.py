# SPDX-License-Identifier: GPL-3.0-or-later
"""Files from GNU Radio's own File Meta Sink."""

from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.errors import InputError
from gnuradio.friqir.recording import Recording
from gnuradio.friqir.recording.pmt_dicts import parse_dict

X = (np.random.default_rng(2).normal(size=2000).view(complex) / 8).astype(np.complex64)
RATE, NOON = 1e6, 1_700_049_600


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def time_tag(offset, instant):
    time = pmt.make_tuple(pmt.from_uint64(NOON), pmt.from_double(0.25 + instant / RATE))
    return tag(offset, "rx_time", time)


def record(path, source, size=8, kind=blocks.GR_FILE_FLOAT, is_complex=True, is_detached=False):
    graph, extra = gr.top_block(), pmt.make_dict()
    sink = blocks.file_meta_sink(
        size, str(path), RATE, 1, kind, is_complex, 250, extra, is_detached
    )
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


@pytest.mark.parametrize("is_detached", [False, True])
def test_rate_time_tuning_and_gaps_come_from_the_headers(tmp_path, is_detached):
    tags = [
        time_tag(0, 0),
        tag(0, "rx_freq", pmt.from_double(2.4e9)),
        tag(100, "note", pmt.init_f32vector(2, [1, 2])),  # the sink's count of time slips here
        time_tag(400, 400),
        tag(450, "other", pmt.to_pmt({"a": (1, 2j), "b": [None, True]})),
        time_tag(800, 837),
        tag(900, "rx_freq", pmt.from_double(2.5e9)),
    ]
    path = record(
        tmp_path / "a.cf32", blocks.vector_source_c(X, tags=tags), is_detached=is_detached
    )
    for name in [path, Path(f"{path}.hdr")][: 1 + is_detached]:
        recording = Recording(name, say=pytest.fail)
        assert np.array_equal(recording[:], X)
        assert (recording.metadata.sample_rate, recording.metadata.carrier_freq) == (RATE, 2.4e9)
        captures = recording.metadata.captures
        assert all(one.lost == 37 * (one.start >= 800) for one in captures)
        assert next(one.start for one in captures if one.frequency == 2.5e9) == 900
        dates = [one.datetime for one in captures if one.datetime]
        assert dates == ["2023-11-15T12:00:00.250000000Z", "2023-11-15T12:00:00.250837000Z"]


def test_a_killed_or_cut_off_recording_gives_what_is_there(tmp_path):
    path = record(tmp_path / "a.dat", blocks.vector_source_c(X))
    whole = path.read_bytes()  # ends with the header of an empty segment
    killed = whole + X[:99].tobytes(), np.append(X, X[:99])
    for stored, expected in (whole, X), killed, (whole[:-60], X), (whole[:-190], X[:-5]):
        path.write_bytes(stored)
        assert np.array_equal(Recording(path)[:], expected)
    path.write_bytes(whole[:400] + whole[408:])
    with pytest.raises(InputError, match="File Meta header at byte 2150 is damaged"):
        Recording(path)
    (tmp_path / "b.cf32").write_bytes(whole[400:])
    with pytest.warns(match="GNU Radio's headers among the samples"):
        Recording(tmp_path / "b.cf32")


def test_shorts_that_the_header_calls_real_need_a_datatype(tmp_path):
    shorts = (X.view(np.float32) * 2**15).astype(np.int16)
    path = record(tmp_path / "a", blocks.vector_source_s(shorts), 2, blocks.GR_FILE_SHORT, False)
    with pytest.raises(InputError, match="--datatype ci16_le"):
        Recording(path)
    assert np.array_equal(Recording(path, datatype="sc16")[:].view(np.float32) * 2**15, shorts)


def test_the_source_block_takes_a_datatype(tmp_path):
    X.tofile(tmp_path / "a.sc16")
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(friqir.recording_source(tmp_path / "a.sc16", datatype="cf32_le"), sink)
    graph.run()
    assert np.array_equal(sink.data(), X)


def test_a_change_of_rate_is_refused(tmp_path):
    source = blocks.vector_source_c(X, tags=[tag(300, "rx_rate", pmt.from_double(2e6))])
    with pytest.raises(InputError, match="from 1000000 to 2000000 at sample 300"):
        Recording(record(tmp_path / "a", source))


def test_values_after_every_other_type_are_found():
    others = [2**40, -1, 1j, "text", (1.5, None), [True], np.ones(3, np.complex64)]
    for other in others:
        stored = pmt.serialize_str(pmt.to_pmt({"before": 7, "other": other, "after": 0.5}))
        assert {"before": 7, "after": 0.5}.items() <= parse_dict(stored).items()


def test_damaged_headers_are_read_or_refused_clearly(tmp_path, rng):
    path = record(tmp_path / "a", blocks.vector_source_c(X[:9], tags=[time_tag(4, 9)]))
    whole, refused = np.fromfile(path, np.uint8), 0
    for _ in range(100):
        stored = whole.copy()
        stored[rng.integers(len(stored))] = rng.choice([0, 7, 10, 12, 127, 255])
        stored.tofile(path)
        try:
            Recording(path, say=str)[:]
        except InputError:
            refused += 1
    assert 0 < refused < 100


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
