# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts, locks, unlocks and stops a flowgraph that holds every block, at random moments."""

import argparse
import faulthandler
import os
import random
import tempfile
import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import numpy as np
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.blocks._radio_time import time_to_pmt
from gnuradio.friqir.recording import Recording, load_calibration, write_recording

from friqir_qa import companion
from friqir_qa.common import bursts_of, one_packet_a_burst, small, until
from friqir_qa.flowgraph import post, source, tag

WF = small(receiver="joint")
PATIENCE = 120  # seconds for one cycle, after which it has hung
SCENE = [(0, 0, 0), (9 * WF.range_resolution, 7 * WF.velocity_resolution, -20)]


class Everything(gr.top_block):
    """`parts` has one block of each kind. Throttles keep the files small and the cores free."""

    def __init__(self, folder):
        gr.top_block.__init__(self)
        self.parts = {}
        self._add_link_in_stages()
        self._add_link_and_radar(folder)
        self._add_recordings(folder)
        self._add_link_layer()
        assert sorted(self.parts) == friqir._BLOCKS, set(friqir._BLOCKS) - set(self.parts)

    def add(self, name, /, *arguments, **options):
        self.parts[name] = getattr(friqir, name)(*arguments, **options)
        return self.parts[name]

    def _throttle(self):
        throttle = blocks.throttle(gr.sizeof_gr_complex, 100 * WF.burst_len)
        throttle.set_max_noutput_items(1000)
        return throttle

    def _add_link_in_stages(self):
        sending = "mapper", "ofdm_modulator"
        receiving = "ofdm_demodulator", "channel_estimator", "cpe_sync", "lmmse_equalizer"
        self.connect(
            self.add("burst_encoder", WF, continuous=True),
            *(self.add(name, WF) for name in sending),
            self._throttle(),
            self.add("multipath_channel", WF, noise_db=-40),
            *(self.add(name, WF) for name in (*receiving, "burst_decoder")),
        )
        self.connect((self.parts["lmmse_equalizer"], 1), (self.parts["burst_decoder"], 1))
        self.msg_connect(self.parts["burst_decoder"], "reports", self.add("link_meters"), "reports")

    def _add_link_and_radar(self, folder):
        sender, air = self.add("transmitter", WF, continuous=True), self._throttle()
        self.connect(sender, air, self.add("random_channel", WF, "awgn"), self.add("receiver", WF))
        echo = self.add("iq_imbalance", 1, 0.05)
        self.connect(air, self.add("point_targets", WF, SCENE), echo)
        faults = friqir.channel.Impairments(phase_noise_deg=1, bits=12)
        self.connect(air, self.add("front_end", WF, faults, "tx"), blocks.null_sink(8))
        self.connect(echo, self.add("radar_receiver", WF), self.add("map_display", WF))
        self.connect(
            echo,
            friqir.ofdm_demodulator(WF),
            self.add("ghost_canceller", WF, save_to=folder / "calibration.json"),
            *(self.add(name, WF) for name in ("clutter_remover", "rdm_builder")),
            detector := self.add("cfar_detector", WF, reference_cells=16),
        )
        self.connect(echo, self.add("radar_processor", WF, cancel_ghosts=True, reference_cells=16))
        self.connect(echo, self.add("radar_recorder", WF, folder / "radar"))
        self.connect(echo, self.add("leakage_canceller", WF), blocks.null_sink(8))
        phases = {"micro_doppler": ((0, 3), 0.5 * WF.burst_time), "breathing_meter": (1.0, 1e-3)}
        for name, arguments in phases.items():
            self.connect(echo, self.add(name, WF, *arguments, name=folder / f"{name}.npz"))
            self.connect((sender, 1), (self.parts[name], 1))
        maps = self.add("array_sink", WF, folder / "maps.npy", "map")
        self.connect(self.parts["radar_processor"], maps)
        takers = "radar_processor", "radar_receiver", "ghost_canceller", "clutter_remover"
        for name in *takers, "rdm_builder", "radar_recorder", "leakage_canceller":
            self.connect((sender, 1), (self.parts[name], 1))
        self.msg_connect(detector, "detections", tracker := self.add("tracker", WF), "detections")
        self.msg_connect(tracker, "tracks", self.add("csv_sink", folder / "tracks.csv"), "tracks")
        bistatic, passive = self.add("bistatic_receiver", WF), friqir.radar_receiver(WF)
        self.connect(echo, bistatic, passive, blocks.null_sink(4 * WF.subcarriers))
        self.connect((bistatic, 1), (passive, 1))
        self.msg_connect(tracker, "tracks", self.add("object_tracker", WF), "tracks")
        top_view = self.add("top_display", WF)
        self.msg_connect(self.parts["radar_processor"], "objects", top_view, "objects")

    def _add_recordings(self, folder):
        packets = one_packet_a_burst(WF, 3, np.random.default_rng(0))
        with write_recording(folder / "played", WF) as recording:
            for burst in bursts_of(WF, packets)[0]:
                recording.add_burst(burst)
        played = self._throttle()
        self.connect(self.add("recording_source", folder / "played", repeat=True), played)
        self.connect(played, self.add("antenna_splitter", WF), blocks.null_sink(8))
        self.connect(played, self.add("recording_sink", WF, folder / "taken"))
        timer = self.add("burst_timer", WF, lambda: 0.0, lead=0)
        self.connect(played, timer, blocks.null_sink(gr.sizeof_gr_complex))
        # A radio that hears nothing, and whose clock is past every burst.
        radio = source([0j] * 9999, [tag(0, "rx_time", time_to_pmt(Fraction(9)))], repeat=True)
        cutter = self.add("burst_cutter", WF)
        self.connect(radio, self._throttle(), cutter, blocks.null_sink(gr.sizeof_gr_complex))
        self.connect(played, self.add("radio_meters", WF, timer, cutter))
        self.msg_connect(timer, "schedule", cutter, "schedule")

    def _add_link_layer(self):
        """Two ends, whose messages go round in a cycle."""
        ends = [self.add("arq", WF), friqir.arq(WF)]
        adapters = [self.add("rate_adapter", WF), friqir.rate_adapter(WF)]
        for end, adapter, other in zip(ends, adapters, reversed(adapters), strict=True):
            self.msg_connect(end, "link_out", adapter, "app_in")
            self.msg_connect(adapter, "link_out", other, "link_in")
            self.msg_connect(adapter, "app_out", end, "link_in")
        self.msg_connect(self.parts["receiver"], "pdus", ends[1], "app_in")
        self.msg_connect(self.parts["receiver"], "reports", adapters[0], "reports")

    def counts(self):
        counting = {name: part for name, part in self.parts.items() if hasattr(part, "burst_count")}
        counts = {name: part.burst_count() for name, part in counting.items()}
        return counts | {"burst_cutter": self.parts["burst_cutter"].spoiled_count()}

    def see_every_block_work(self):
        before, deadline = self.counts(), time.monotonic() + PATIENCE / 4
        while idle := [name for name, count in self.counts().items() if count <= before[name]]:
            assert time.monotonic() < deadline, f"no burst reaches {', '.join(idle)}"
            companion.application().processEvents()
            time.sleep(0.005)

    def has_something_to_save(self):
        has_learnt = self.parts["ghost_canceller"].calibration().series.any()
        return has_learnt and self.parts["recording_sink"].nitems_read(0) >= 2 * WF.burst_len


def _resources():
    return {kind: len(os.listdir(f"/proc/self/{kind}")) for kind in ("fd", "task")}  # noqa: PTH208


def _has_grown(earlier):
    return any(count > earlier[kind] + 2 for kind, count in _resources().items())


def cycle(graph, chance):
    """After the start and after the unlock it goes on at once, soon, or once all has worked."""

    def linger():
        chance.choice([lambda: None, lambda: time.sleep(chance.random() / 20)])()
        if chance.random() < 0.5:
            graph.see_every_block_work()

    graph.start()
    post(graph.parts["transmitter"], [chance.randbytes(200)], end=False)
    linger()
    graph.lock()
    graph.unlock()
    linger()
    graph.stop()
    graph.wait()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    companion.application()
    faulthandler.enable()
    with tempfile.TemporaryDirectory() as name:
        folder, chance, used = Path(name), random.Random(arguments.seed), []
        graph = Everything(folder)
        for _ in range(arguments.cycles):
            faulthandler.dump_traceback_later(PATIENCE, exit=True)
            cycle(graph, chance)
            assert not list(folder.glob(".*")), "a draft was left behind"
            used.append(_resources())
        graph.start()
        graph.see_every_block_work()
        until(graph.has_something_to_save)
        graph.stop()
        graph.wait()

        writers = "recording_sink", "radar_recorder", "csv_sink"
        assert [graph.parts[name].error() for name in writers] == [None] * 3
        assert Recording(folder / "taken").metadata.bursts
        assert load_calibration(folder / "calibration.json").series.any()
        assert len({row.count(",") for row in (folder / "tracks.csv").read_text().split()}) == 1
        first = used[len(used) // 2]
        with suppress(AssertionError):  # a thread that has been joined takes a moment to go
            until(lambda: not _has_grown(first), PATIENCE / 4)
        last = _resources()
        assert not _has_grown(first), f"{first} grew to {last}"
    print(f"{len(used)} cycles of {len(graph.parts)} kinds of block; {used[0]} became {last}")


if __name__ == "__main__":
    main()
