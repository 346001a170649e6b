# SPDX-License-Identifier: GPL-3.0-or-later
import csv
from dataclasses import asdict

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir import radar
from gnuradio.friqir.blocks._radar_messages import RadarMessage

from friqir_qa import flowgraph, reference
from friqir_qa.common import small

WF = small()
PERIOD = 0.3 * WF.range_resolution / (8 * WF.velocity_resolution)
BURSTS = 12


@pytest.fixture
def maps(rng):
    """An object that recedes at 8 cells of velocity, and a ghost of it at -8."""
    symbols, subcarriers = np.indices((WF.symbols, WF.subcarriers))
    doppler = np.exp(-2j * np.pi * 8 * symbols / WF.symbols)
    build, sent = radar.RangeDoppler(WF), np.ones(symbols.shape)
    delays = np.exp(-2j * np.pi * (10 + 0.3 * np.arange(BURSTS)) / WF.subcarriers)
    noise = 0.01 * reference.gaussian(rng, BURSTS, *symbols.shape)
    echoes = [delay**subcarriers * (doppler + 0.3 * doppler.conj()) for delay in delays]
    return np.array([build(grid, sent) for grid in echoes + noise])


class Chain:
    def __init__(self, maps, tags=(), **options):
        self.graph = gr.top_block()
        self.source = flowgraph.source(maps.reshape(-1, WF.subcarriers), tags)
        self.detector, self.tracker = friqir.cfar_detector(WF, **options), friqir.tracker(WF)
        self.graph.connect(self.source, self.detector)
        self.graph.msg_connect(self.detector, "detections", self.tracker, "detections")
        self._stores = {"detections": blocks.message_debug(), "tracks": blocks.message_debug()}
        for kind, store in self._stores.items():
            self.connect(kind, store, "store")

    def connect(self, kind, block, port):
        source = self.tracker if kind == "tracks" else self.detector
        self.graph.msg_connect(source, kind, block, port)

    def messages(self, kind):
        store = self._stores[kind]
        return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def test_messages_hold_what_the_functions_give(maps):
    chain = Chain(maps, period=PERIOD)
    chain.graph.run()
    detect, tracker = radar.Detector(WF), radar.Tracker(WF)
    expected = {"detections": [], "tracks": []}
    for burst, power in enumerate(maps):
        detections, place = detect(power), {"burst": burst, "time_s": burst * PERIOD}
        tracks = tracker.update(detections, place["time_s"])
        for kind, records in ("detections", detections), ("tracks", tracks):
            expected[kind].append({**place, kind: [asdict(record) for record in records]})
    assert {kind: chain.messages(kind) for kind in expected} == expected
    assert [track.status for track in tracks] == ["confirmed", "ghost"]


def test_times_come_from_tags_and_a_spoiled_map_gives_no_message(maps):
    maps[3, 5, 5] = np.nan
    maps[5] = 1
    times = [(7, burst * PERIOD) for burst in range(BURSTS)]
    stamps = [
        pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(part)) for whole, part in times
    ]
    tags = [flowgraph.tag(i * WF.symbols, "tx_time", stamp) for i, stamp in enumerate(stamps)]
    chain = Chain(maps, tags)
    chain.graph.run()
    messages = chain.messages("tracks")
    assert [m["time_s"] for m in messages] == [sum(time) for time in times[:3] + times[4:]]
    assert chain.messages("detections")[4] == {
        "burst": 5,
        "time_s": sum(times[5]),
        "detections": [],
    }
    assert [track["status"] for track in messages[-1]["tracks"]] == ["confirmed", "ghost"]
    assert chain.detector.spoiled_count() == 1


def test_without_a_period_bursts_follow_each_other(maps):
    chain = Chain(maps[:3])
    chain.graph.run()
    assert [m["time_s"] for m in chain.messages("tracks")] == [i * WF.burst_time for i in range(3)]


@pytest.mark.parametrize("kind", ["detections", "tracks"])
def test_the_csv_file_has_every_message_and_a_restart_adds_to_it(maps, kind, tmp_path):
    chain, sink = Chain(maps, period=PERIOD), friqir.csv_sink(tmp_path / "out.csv", kind)
    chain.connect(kind, sink, kind)
    assert not list(tmp_path.iterdir())
    for _ in range(2):
        chain.source.rewind()
        chain.graph.run()
    messages = chain.messages(kind)
    rows = [
        {"burst": m["burst"], "time_s": m["time_s"], **one} for m in messages for one in m[kind]
    ]
    with (tmp_path / "out.csv").open() as file:
        assert list(csv.DictReader(file)) == [{k: str(v) for k, v in row.items()} for row in rows]
    assert messages[:BURSTS] == messages[BURSTS:]
    assert (sink.burst_count(), sink.error()) == (2 * BURSTS, None)


@pytest.mark.parametrize(
    ("kind", "record"),
    [
        ("detections", radar.ArrayDetection(5.0, 1.0, -20.0, 30.0, 0.1, 0.2, -30.0, 0.5)),
        ("tracks", radar.ArrayTrack(3, 5.0, 1.0, "confirmed", -20.0, angle_deg=30.0, x_m=2.5)),
        ("objects", radar.ArrayObject(3, 5.0, 1.0, -20.0, angle_deg=30.0, x_m=2.5, y_m=4.3)),
    ],
)
def test_an_array_has_its_columns_even_if_its_first_burst_is_empty(kind, record, tmp_path):
    sink = friqir.csv_sink(tmp_path / "out.csv", kind)
    sink.start()
    plain = radar.records.RECORDS[kind](
        *list(vars(record).values())[: 5 if kind == "tracks" else 4]
    )
    sent = [RadarMessage(kind, 0, 0.0, [], True), RadarMessage(kind, 1, 0.5, [record])]
    sink.receive(kind, [m.to_pmt() for m in (*sent, RadarMessage(kind, 2, 1.0, [plain]))])
    sink.stop()
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert row == {key: str(n) for key, n in ({"burst": 1, "time_s": 0.5} | vars(record)).items()}
    assert sink.dropped_count() == 1


def test_a_csv_file_that_cannot_be_written_is_reported(maps, tmp_path):
    (tmp_path / "gone").mkdir()
    chain, sink = Chain(maps), friqir.csv_sink(tmp_path / "gone" / "out.csv")
    (tmp_path / "gone").rmdir()
    chain.connect("tracks", sink, "tracks")
    chain.graph.run()
    assert "gave up writing" in sink.error()
    assert (sink.burst_count(), sink.dropped_count()) == (0, BURSTS)


def test_foreign_messages_are_used_and_malformed_or_excess_ones_counted(maps):
    chain = Chain(maps[:0])
    echo = {"range_m": 3, "velocity_mps": 0.0, "power_db": 0.0, "snr_db": 30.0}
    good = [{"burst": i, "time_s": i * 1e-3, "detections": [echo]} for i in range(4)]
    bad = [None, 5, "text", {"burst": 0}, {"burst": 0, "time_s": 9.0}]
    for change in {"time_s": np.nan}, {"detections": [7]}, {"detections": [{"range_m": 1.0}]}:
        bad.append({**good[0], "time_s": 9.0, **change})
    for message in good[:2] + bad + good[2:]:
        chain.tracker.post(pmt.intern("detections"), pmt.to_pmt(message))
    chain.graph.run()
    assert [message["tracks"][0]["hits"] for message in chain.messages("tracks")] == [1, 2, 3, 4]
    assert chain.tracker.dropped_count() == len(bad)

    chain, empty = Chain(maps[:0]), pmt.to_pmt({**good[0], "detections": []})
    for _ in range(4200):
        chain.tracker.post(pmt.intern("detections"), empty)
    chain.graph.run()
    assert (chain.tracker.burst_count(), chain.tracker.dropped_count()) == (4097, 103)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
