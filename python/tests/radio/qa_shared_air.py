# SPDX-License-Identifier: GPL-3.0-or-later
"""Virtual radios in separate processes that hear each other, measured against closed forms."""

import signal
import struct
from contextlib import ExitStack

import air_rig as rig
import numpy as np
import pytest
import radio_rig
from gnuradio.friqir import Waveform

pytestmark = radio_rig.needs_virtual_radio

RATE, CARRIER, LIGHT = rig.RATE, rig.CARRIER, 299792458
COUNT = 20_000
FAR = CARRIER + 10 * RATE


@pytest.fixture(scope="module")
def workers():
    with ExitStack() as stack:
        yield [stack.enter_context(rig.worker()) for _ in range(3)]


@pytest.fixture
def radios(workers):
    yield workers
    for radio in workers:
        radio(rig.close)


@pytest.fixture
def air(tmp_path):
    """The arguments of a radio that is in lockstep, and has no noise."""
    return f"air={tmp_path},clock=reader,speed=1000,patience=100,noise_db=-300"


@pytest.fixture
def across(radios, air):
    """What a radio that only receives hears of one that only sends."""

    def hear(sent, sender="", receiver="", count=COUNT, tx_options=(), **options):
        radios[0](rig.open_radio, f"{air},{sender}", sent, **options | dict(tx_options))
        radios[1](rig.open_radio, f"{air},path_db=0,delay=0,{receiver}", None, count, **options)
        start(*radios[:2])
        heard = radios[1](rig.heard)
        for radio in radios[:2]:
            radio(rig.close)
        return heard

    return hear


def start(*radios):
    for radio in radios:
        radio(rig.start)


def tone(cycles=0.0, size=0.1, count=2 * COUNT):
    return size * np.exp(2j * np.pi * cycles * np.arange(count))


def level_db(samples, cycles):
    """Of the tone at that frequency, against one of 0.1."""
    window = np.blackman(len(samples))
    found = np.vdot(tone(cycles, count=len(samples)), samples * window) / window.sum()
    return 20 * np.log10(abs(found) / 0.01 + 1e-30)


def frequency(samples):
    steady = samples[200:]
    return np.polyfit(np.arange(len(steady)), np.unwrap(np.angle(steady)), 1)[0] / (2 * np.pi)


def silent(samples):
    return abs(samples) < 1e-12


def noise(count):
    return np.random.default_rng(1).normal(0, 0.08, (count, 2)) @ [1, 1j]


@pytest.mark.parametrize("driver", ["soapy", "uhd"])
def test_the_path_has_its_gain_and_delay(across, driver):
    sent = noise(2 * COUNT)
    heard = across(sent, "", "path_db=-20,delay=83,path_delay=17", driver=driver)
    assert silent(heard[:100]).all()
    assert heard[100:] == pytest.approx(0.1 * sent[: COUNT - 100], abs=1e-7)


def test_with_a_model_the_path_follows_both_gains(across):
    model = "model=b210,saturation_db=100"
    heard = across(tone(0.1), model, f"{model},path_db=-6", gains=(62, 50), driver="uhd")
    assert level_db(heard, 0.1) == pytest.approx(-6 - 3 + 10, abs=0.05)


@pytest.mark.parametrize(("sender", "receiver"), [(20, -20), (-200, 200), (25, 25)])
def test_crystals_move_carrier_and_sample_clock_together(across, sender, receiver):
    crystals = f"crystal_ppm={sender}", f"crystal_ppm={receiver}"
    ratio = (1 + sender * 1e-6) / (1 + receiver * 1e-6)
    low, high = (frequency(across(tone(cycles), *crystals)) for cycles in (-0.2, 0.2))
    assert (high - low) / 0.4 == pytest.approx(ratio, abs=1e-7)
    assert (high + low) / 2 * RATE == pytest.approx((ratio - 1) * CARRIER, abs=0.1)


def test_each_side_makes_its_own_image_and_dc(across):
    """The carriers differ, which parts the transmitter's image from the receiver's."""
    sender = "tx_image_db=-20,tx_dc_db=-45,rx_image_db=0"
    receiver = "rx_image_db=-30,rx_dc_db=-55,tx_image_db=0"
    heard = across(tone(0.1), sender, receiver, tx=CARRIER + 0.03 * RATE)
    levels = [level_db(heard, cycles) for cycles in (0.13, -0.07, -0.13, 0.03, 0)]
    assert levels == pytest.approx([0, -20, -30, -25, -35], abs=0.1)


def test_echoes_are_heard_bistatically(across):
    sent = tone(0.1)
    metres, speed = 5 * LIGHT / (2 * RATE), 0.01 * RATE / CARRIER * LIGHT / 2
    heard = across(sent, "echoes=0:0:0", f"echoes={metres}:0:-6/0:{speed}:-20")
    still = 1 + 10 ** (-6 / 20) * np.exp(-2j * np.pi * 0.1 * 5)
    assert level_db(heard, 0.1) == pytest.approx(20 * np.log10(abs(still)), abs=0.01)
    assert level_db(heard, 0.1 - 0.01) == pytest.approx(-20, abs=0.01)


@pytest.mark.parametrize("apart", [0.4, -0.4])
def test_what_is_shifted_out_of_the_band_is_not_heard(across, apart):
    inside, outside = -apart / 2, 0.75 * apart
    heard = across(tone(inside) + tone(outside), tx=CARRIER + apart * RATE)
    assert heard[100:] == pytest.approx(tone(inside + apart)[100:COUNT], abs=1e-3)


@pytest.mark.parametrize("driver", ["soapy", "uhd"])
def test_in_fdd_each_hears_the_other_and_not_itself(radios, air, driver):
    sent = noise(2 * COUNT), tone(0.1)
    device = f"{air},crosstalk_db=0,echoes=30:0:-300,path_db=0,delay=20"
    for radio, samples, tx, rx in zip(radios, sent, (CARRIER, FAR), (FAR, CARRIER), strict=False):
        radio(rig.open_radio, device, samples, COUNT, tx=tx, rx=rx, driver=driver)
    start(*radios[:2])
    for radio, samples in zip(radios, sent[::-1], strict=False):
        heard = radio(rig.heard)
        assert heard[20:] == pytest.approx(samples[: COUNT - 20], abs=1e-6)


def test_a_radio_that_is_alone_hears_itself_only_within_its_band(radios):
    def heard(apart):
        device = "clock=reader,speed=1000,crosstalk_db=0,noise_db=-300"
        radios[0](rig.open_radio, device, tone(), COUNT, rx=CARRIER + apart * RATE)
        start(radios[0])
        return radios[0](rig.heard)

    assert level_db(heard(0.25), -0.25) == pytest.approx(0, abs=0.05)
    assert silent(heard(1.25)).all()


def test_two_senders_add_up(radios, air):
    radios[0](rig.open_radio, air, tone(0.1))
    radios[1](rig.open_radio, air, tone(-0.2, 0.01))
    radios[2](rig.open_radio, air, None, COUNT)
    start(*radios)
    heard = radios[2](rig.heard)
    assert [level_db(heard, 0.1), level_db(heard, -0.2)] == pytest.approx([-10, -30], abs=0.01)


def test_timed_bursts_keep_their_times(across):
    """The last is further ahead than the air's ring is long."""
    sent = noise(3000)
    starts = 2000, 3001, 4_300_000
    options = {"times": [first / RATE for first in starts], "driver": "uhd"}
    heard = across(sent, count=6000, tx_options=options)
    expected = np.zeros(6000, complex)
    expected[2000:3000], expected[3001:4001] = sent[:1000], sent[1000:2000]
    assert heard == pytest.approx(expected, abs=1e-7)


def test_a_half_duplex_radio_is_deaf_while_it_sends(radios, air):
    radios[0](rig.open_radio, air, tone(0.1))
    radios[1](rig.open_radio, f"{air},model=hackrf,crystal_ppm=0", tone(count=8000), COUNT)
    start(*radios[:2])
    heard = radios[1](rig.heard)
    assert abs(heard[:8000]).max() < 0.012
    assert abs(heard[8000:]).min() > 0.012


def test_a_peer_with_another_rate_is_not_heard_and_that_is_said(air, capfd):
    with rig.worker() as sender, rig.worker() as receiver:
        sender(rig.open_radio, air, tone(), rate=RATE / 2)
        receiver(rig.open_radio, air, None, COUNT)
        start(sender, receiver)
        assert silent(receiver(rig.heard)).all()
    assert "sends 1000000 samples a second, as its own rate is 2000000" in capfd.readouterr().err


def test_dropouts_silence_a_seeded_share_of_slots(across):
    def dropped(seed):
        arguments = f"dropouts=0.1:{10 / RATE},seed={seed}"
        slots = silent(across(tone(), "", arguments)).reshape(-1, 10)
        assert (slots.all(axis=1) == slots.any(axis=1)).all()
        return slots[:, 0]

    first, again, other = map(dropped, (1, 1, 2))
    assert first.mean() == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / len(first)))
    assert (first == again).all()
    assert (first & other).mean() == pytest.approx(0.01, abs=0.01)


def test_the_paths_gain_ramps_and_steps(across):
    heard = across(tone(), "", "path_ramp=0.002:0/0.006:-20/0.008:-20/0.008:6")
    seconds = np.array([1, 3, 5, 7, 9]) * 1e-3
    gains = 20 * np.log10(abs(heard[np.round(seconds * RATE).astype(int)]) / 0.1)
    assert gains == pytest.approx([0, -5, -15, -20, 6], abs=0.2)


def test_in_lockstep_a_sender_fills_its_buffer_and_waits_for_a_listener(radios, air):
    sent = noise(COUNT)
    radios[0](rig.open_radio, f"{air},tx_buffer=2000", sent)
    start(radios[0])
    assert radios[0](rig.taken, 2000) < 4000
    radios[1](rig.open_radio, f"{air},path_db=0,delay=0", None, COUNT)
    start(radios[1])
    assert radios[1](rig.heard) == pytest.approx(sent, abs=1e-7)


def test_a_long_stream_stays_whole_in_lockstep(radios, air):
    """It is longer than the ring in which the air keeps it."""
    sent, count = noise(9973), 2**22 + 2**16
    radios[0](rig.open_radio, f"{air},tx_buffer=200000", sent, repeat=True)
    radios[1](rig.open_radio, f"{air},path_db=0,delay=0", None, count, skip=count - 2**17)
    start(*radios[:2])
    assert abs(radios[1](rig.heard) - np.resize(sent, count)[-(2**17) :]).max() < 1e-7


@pytest.mark.parametrize("clock", ["free", "reader"])
def test_peers_come_and_go_and_are_stopped_and_killed(radios, tmp_path, clock):
    device = f"air={tmp_path},clock={clock},patience=0.2,path_db=0,tx_buffer=10000"
    listener, options = radios[0], {"rate": 1e5, "repeat": True}

    def join(peer, size):
        peer(rig.open_radio, device, tone(size=size), 2**40, rx=FAR, **options)
        start(peer)
        listener(rig.wait_for_level, size)

    listener(rig.open_radio, device, tone(), 2**40, tx=FAR, **options)
    start(listener)
    listener(rig.wait_for_level, 0)
    with rig.worker() as peer:
        join(peer, 0.2)
        for sent, level in (signal.SIGSTOP, 0), (signal.SIGCONT, 0.2), (signal.SIGKILL, 0):
            peer.process.send_signal(sent)
            listener(rig.wait_for_level, level)
    join(radios[1], 0.3)
    radios[1](rig.wait_for_level, 0.1)
    radios[1](rig.close)
    listener(rig.wait_for_level, 0)
    listener(rig.close)
    assert not list(tmp_path.iterdir())


def test_packets_cross_both_ways(radios, tmp_path):
    wf = Waveform.preset("modem")
    sent = [[bytes([side, number]) * 200 for number in range(12)] for side in range(2)]
    device = f"air={tmp_path},clock=reader,patience=100,model=pluto,tx_buffer=50000"
    radios[0](rig.open_modem, f"{device},crystal_ppm=20,seed=1", wf, CARRIER, FAR, sent[0])
    radios[1](rig.open_modem, f"{device},crystal_ppm=-20,seed=2", wf, FAR, CARRIER, sent[1])
    start(*radios[:2])
    assert [radio(rig.packets, 12) for radio in radios[:2]] == sent[::-1]


def test_the_file_of_killed_radios_is_used_again(across, tmp_path):
    with rig.worker() as killed:
        killed(rig.open_radio, f"air={tmp_path},speed=3", tone(0.3))
        start(killed)
        killed(rig.finish)
    assert (tmp_path / "friqir.air").stat().st_mode & 0o777 == 0o600
    assert across(tone(0.1)) == pytest.approx(tone(0.1, count=COUNT), abs=1e-7)


@pytest.mark.parametrize(
    ("content", "mode", "message"),
    [
        (b"a user's own notes, which are kept", 0o600, "is not a virtual radio's file"),
        (b"friqir air\n\0" + struct.pack("=I", 99), 0o600, "is of version 99, not 1"),
        (b"", 0o644, "is not a file that is private to this user"),
    ],
)
def test_a_foreign_file_is_refused_and_kept(radios, tmp_path, content, mode, message):
    file = tmp_path / "friqir.air"
    file.write_bytes(content)
    file.chmod(mode)
    for path, reason in (tmp_path, message), (file, "must be a folder"):
        with pytest.raises(RuntimeError, match=reason):
            radios[0](rig.open_radio, f"air={path}", None, 1)
    assert file.read_bytes() == content


def test_a_fifth_radio_and_another_clock_are_refused(radios, air, tmp_path):
    with rig.worker() as fourth, rig.worker() as fifth:
        for radio in *radios, fourth:
            radio(rig.open_radio, air, None, 1)
        with pytest.raises(RuntimeError, match="it has 4 radios, which is the limit"):
            fifth(rig.open_radio, air, None, 1)
        with pytest.raises(RuntimeError, match="its radios have clock=reader,speed=1000"):
            fifth(rig.open_radio, f"air={tmp_path}", None, 1)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("air=", "air is '', and must be the path of a folder"),
        ("air={}/no/parent", "the folder cannot be made"),
        ("path_db=-20", "path_db is '-20', and must be given with air"),
        ("air={},dropouts=10", "dropouts is '10'"),
        ("air={},dropouts=0.1:", "dropouts is '0.1:'"),
        ("air={},path_ramp=2:0/1:-3", "path_ramp is '2:0/1:-3'"),
        ("air={},path_ramp=", "path_ramp is ''"),
        ("tx_buffer=1e9", "tx_buffer is '1e9'"),
    ],
)
def test_wrong_arguments_are_refused(radios, tmp_path, device, message):
    with pytest.raises(RuntimeError, match=message):
        radios[0](rig.open_radio, device.format(tmp_path), None, 1)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
