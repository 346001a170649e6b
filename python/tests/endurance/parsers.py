# SPDX-License-Identifier: GPL-3.0-or-later
"""Every parser of ours as a function of bytes, with valid inputs to start a fuzzer from.

Each may refuse its input with `InputError` or `SpoiledBurst`. Any other exception is a fault, and
so is a result that the code behind the parser cannot use.
"""

import binascii
import gzip
import io
import json
import lzma
import tarfile
import warnings
import zipfile
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
from gnuradio.friqir import InputError, SpoiledBurst, channel, link, radar, studies
from gnuradio.friqir.link.framing.fragments import crc32, fragments_of
from gnuradio.friqir.link.framing.header import Header, version_for
from gnuradio.friqir.link.framing.header_cells import LeadingHeader, SpreadHeader
from gnuradio.friqir.link.framing.packets import Joiner, Splitter
from gnuradio.friqir.recording import Recording, burst_at, burst_starts, calibration_file
from gnuradio.friqir.recording.description import describe
from gnuradio.friqir.recording.shared_clock import PairClock
from gnuradio.friqir.studies.progress import save_progress
from sample_seeds import SEEDS_BY_ENDING

from friqir_qa.common import small, swept

WF = small(symbols=16, cp_len=4)
LDPC_WF = small(symbols=96, cp_len=4, code="ldpc")
FORMAT = link.BurstFormat(WF)
SAMPLES = bytes(range(1, 65))


def _overwritten(cells, data):
    """Returns their variances. Each six bytes are a place in either, and a value for it."""
    variance = np.full(len(cells), 0.1, np.float32)
    for at in range(0, len(data) - 5, 6):
        target = variance if data[at] & 128 else cells.view(np.float32)
        place = int.from_bytes(data[at : at + 2], "big") % len(target)
        target[place] = np.frombuffer(data, np.float32, 1, at + 2)[0]
    return variance


def burst(data, folder):
    """A header whose CRC is right, over a good burst, and then any values in any cells."""
    fields = data[: 7 if data and data[0] >> 5 == 2 else 6].ljust(6, b"\0")
    packed = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
    header = Header.unpack(packed)
    assert header.pack() == packed
    cells = FORMAT.encode(SAMPLES[:9], 5)
    header_cells = LeadingHeader(WF, version_for(header.papr_candidates))
    cells[header_cells.places] = header_cells.symbols(header)
    variance = _overwritten(cells, data[8:])
    # An empty payload's CRC is all zeros, which a burst can hold by accident.
    assert FORMAT.decode(cells, variance).payload in (SAMPLES[:9], b"")


def burst_seeds(folder):
    headers = Header("qpsk", "1/2", 5, 9), Header("16qam", "3/4", 5, 9, 4)
    return [header.pack().ljust(20, b"\1") for header in headers]


def ldpc_burst(data, folder):
    """A header whose CRC is right, over a good burst, and then any values in any cells."""
    fields = data[:10].ljust(10, b"\0")
    header = Header.unpack(fields + crc32(fields))
    assert header.pack() == fields + crc32(fields)
    sender, sent = link.Encoder(LDPC_WF), [SAMPLES[:n] for n in (9, 64, 0, 50, 30)]
    for packet in sent:
        sender.queue.push(packet)
    cells, header_cells = sender.next_symbols(), SpreadHeader(LDPC_WF)
    cells[header_cells.places] = header_cells.symbols(header)
    variance = _overwritten(cells, data[14:])
    assert all(packet.data in sent for packet in link.Decoder(LDPC_WF).decode(cells, variance))


def ldpc_burst_seeds(folder):
    return [Header("qpsk", "1/2", 0, 193, 1, "ldpc", 5).pack().ljust(32, b"\1")]


def packets(data, folder):
    """Payloads, each after its sequence number and its length. Whole packets must follow them."""
    joiner = Joiner()
    while len(data) >= 2:
        sequence, payload, data = data[0], data[2 : 2 + data[1]], data[2 + data[1] :]
        joined = joiner.push(fragments_of(payload), sequence)
        assert all(packet is None or type(packet) is bytes for packet in joined)
    sent = [SAMPLES, b"", b"ab"]
    assert [
        got for at, one in _payloads(sent) for got in joiner.push(fragments_of(one), at)
    ] == sent


def _payloads(sent):
    splitter = Splitter(30)
    for packet in sent:
        splitter.push(packet)
    return enumerate(iter(splitter.next_payload, b""))


def packets_seeds(folder):
    return [b"".join(bytes([at, len(one)]) + one for at, one in _payloads([b"a", SAMPLES, b""]))]


def _use(path):
    recording = Recording(path, 0, say=lambda doubt: None)
    assert len(recording[:4096]) == min(len(recording), 4096)
    assert len(recording[-3:]) == min(len(recording), 3)
    clock = PairClock(recording, recording, WF.sample_rate)
    times = [clock.received_seconds(capture.start) for capture in recording.metadata.captures]
    assert np.isfinite(times).all()
    assert times == sorted(times)
    if len(recording) < 2**16:
        recording.checksum_matches()
        wf = recording.metadata.waveform or WF
        for start in islice(burst_starts(recording, wf), 3):
            with suppress(SpoiledBurst):
                assert len(burst_at(recording, start, wf)) == wf.burst_len


def metadata(data, folder):
    (folder / "r.sigmf-meta").write_bytes(data)
    (folder / "r.sigmf-data").write_bytes(SAMPLES * 150)
    _use(folder / "r")


def metadata_seeds(folder):
    ours = json.loads(describe(WF, [0, 50], {50: 7}))
    places = {"core:global_index": 90, "core:header_bytes": 4, "core:frequency": 1e9}
    fields = {"offset": 2, "num_channels": 2, "trailing_bytes": 3, "dataset": "r.sigmf-data"}
    fields |= {"datatype": "ci16_be", "sample_rate": "1e6", "sha512": "0", "metadata_only": False}
    theirs = {
        "global": {f"core:{key}": value for key, value in fields.items()},
        "captures": [{"core:sample_start": 2}, {"core:sample_start": 9, **places}],
        "annotations": [{"core:sample_start": 4, "core:sample_count": 2}],
    }
    stamps = "2024-01-01T12:00:00Z", "2024-01-01T12:00:00.005Z", "2024-01-01 13:00:60,5+01:00"
    timed = {
        "global": {"core:datatype": "ci8", "core:extensions": [{"name": "x", "optional": False}]},
        "captures": [
            {"core:sample_start": 9 * i, "core:datetime": text, "core:global_index": 9 * i}
            for i, text in enumerate(stamps)
        ],
    }
    return [json.dumps(document).encode() for document in (ours, theirs, timed)]


def collection(data, folder):
    (folder / "c.sigmf-collection").write_bytes(data)
    (folder / "s.sigmf-meta").write_bytes(b'{"global": {"core:datatype": "ci8"}}')
    (folder / "s.sigmf-data").write_bytes(SAMPLES)
    _use(folder / "c.sigmf-collection")


def collection_seeds(folder):
    return [b'{"collection": {"core:streams": [{"name": "s", "hash": ""}, ["s", ""]]}}']


def archive(data, folder):
    (folder / "a.sigmf").write_bytes(data)
    _use(folder / "a.sigmf")


def archive_seeds(folder):
    files = {"r/r.sigmf-meta": b'{"global": {"core:datatype": "ci8"}}', "r/r.sigmf-data": SAMPLES}
    seeds = []
    for kind in tarfile.GNU_FORMAT, tarfile.PAX_FORMAT:
        with tarfile.open(fileobj=(stored := io.BytesIO()), mode="w", format=kind) as tar:
            for name, content in files.items():
                info = tarfile.TarInfo(name)
                info.size, info.mtime = len(content), 0.5 if kind == tarfile.PAX_FORMAT else 0
                tar.addfile(info, io.BytesIO(content))
        seeds.append(stored.getvalue().rstrip(b"\0") + bytes(1024))
    for method in zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED:
        with zipfile.ZipFile(stored := io.BytesIO(), "w") as zipped:
            for name, content in files.items():
                zipped.writestr(zipfile.ZipInfo(name), content, method)
        seeds.append(stored.getvalue())
    return [*seeds, gzip.compress(seeds[0], mtime=0), lzma.compress(seeds[0], preset=0)]


def samples(ending, data, folder):
    (path := folder / f"s.{ending}").write_bytes(data)
    _use(path)


def channels(ending, data, folder):
    (path := folder / f"h.{ending}").write_bytes(data)
    channel.Ensemble(WF, path)[0]


def calibration(data, folder):
    found = calibration_file.parse_calibration(data)
    assert calibration_file.parse_calibration(calibration_file.calibration_bytes(found)) == found
    assert np.isfinite(found.images([-0.5, 0.1])).all()


def calibration_seeds(folder):
    return [calibration_file.calibration_bytes(radar.Calibration(1e9, 2e6, [0.1j, 1], [0.02]))]


def scene(data, folder):
    (path := folder / "a.scene").write_bytes(data)
    objects = channel.read_scene(path)
    path.write_text(channel.scene_text(objects))
    assert channel.read_scene(path) == objects
    for time in 0, 3.3:
        room = channel.Scene(WF, objects[:4], carrier_phase=True, antennas=2)
        assert np.isfinite(room.echo(np.ones(2 * WF.symbol_len), time)).all()
        assert all(np.isfinite(one.at(time)).all() for one in objects)


def scene_seeds(folder):
    text = """friqir-scene 1
        target x_m=-2 y_m=4 vx_mps=0.1 rcs=10 power_db=20 phase_deg=5 # a comment
        chest range_m=4 velocity_mps=-2 angle_deg=-30 motion_m=4e-3 breaths_per_minute=15
        walker steps_per_minute=90 cycle_start=0.5 turn_time=1 repeat=1
        at 0 -3 1
        at 5 3 2
        at 10 -3 1"""
    return [text.encode(), text.encode("utf-16")]


_SWEEP = studies.LinkSetup(WF), [0, 30], "awgn", 8


def sweep(data, folder):
    """With the right settings, which the data may replace, so that its counts are reached."""
    resumed = studies.BerSweep(*_SWEEP)
    opening = f'{{"settings": {json.dumps(resumed.settings)}, '.encode()
    (folder / "sweep.json").write_bytes(data.replace(b"{", opening, 1))
    resumed.keep_in(folder / "sweep.json")
    json.dumps(resumed.results(), allow_nan=False)
    assert 0 <= resumed.channels_done <= resumed.channels
    for point in resumed.points():
        assert 0 <= point.ber_low <= point.ber <= point.ber_high <= 1


def sweep_seeds(folder):
    finished = swept(*_SWEEP)
    save_progress(folder / "sweep.json", finished.settings, finished._progress)
    whole = json.loads((folder / "sweep.json").read_text())
    bare = {key: value for key, value in whole.items() if key != "settings"}
    return [json.dumps(document).encode() for document in (whole, bare)]


PARSERS = {
    parser.__name__: (parser, globals()[f"{parser.__name__}_seeds"])
    for parser in (
        *(burst, ldpc_burst, packets, calibration, scene, sweep),
        *(metadata, collection, archive),
    )
}
PARSERS |= {f"{end}_samples": (partial(samples, end), of) for end, of in SEEDS_BY_ENDING.items()}
PARSERS |= {
    f"{end}_channels": (partial(channels, end), SEEDS_BY_ENDING[end]) for end in ("npy", "mat")
}


def accepts(name, data, folder):
    """Whether the parser takes the data. Raises if it shows a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            PARSERS[name][0](data, folder)
        except (InputError, SpoiledBurst):
            return False
    return True
