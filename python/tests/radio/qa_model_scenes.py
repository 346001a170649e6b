# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual radio's arrays and scenes, against closed forms and against `channel.Scene`."""

import air_rig
import model_rig as rig
import numpy as np
import pytest
import radio_rig
from gnuradio.friqir import Imbalance, Waveform, channel
from gnuradio.friqir.waveform import demodulate, modulate
from qa_model_signals import db, noise, only, tone

from friqir_qa import reference

pytestmark = radio_rig.needs_virtual_radio

WAVELENGTH = 299792458 / rig.CARRIER
IDEAL = "delay=0,crosstalk_db=-300,noise_db=-300"
SCENE = """friqir-scene 1
target range_m=150 velocity_mps=-30 angle_deg=-40 power_db=-6 phase_deg=70
target x_m=100 y_m=200 vx_mps=-20 rcs=2 power_db=140
chest range_m=120 angle_deg=10 power_db=-10 motion_m=0.01 breaths_per_minute=3000
walker power_db=-8 steps_per_minute=2000 turn_time=0.002
    at 0 50 160
    at 0.003 50.01 160.01
    at 0.006 50.01 160
"""


@pytest.fixture(scope="module")
def call():
    with rig.worker() as there:
        yield there


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "a.scene").write_text(SCENE)
    return tmp_path / "a.scene"


def random_bursts(wf, count, rng):
    shape = count, wf.symbols, wf.subcarriers
    grids = 0.2 * reference.gaussian(rng, np.prod(shape)).reshape(shape)
    return np.array([modulate(wf, grid) for grid in grids])


def error_db(wf, heard, expected):
    """Away from the band's edges, where the radio's delay filter fails."""
    inner = slice(wf.subcarriers // 5, -wf.subcarriers // 5)
    ours, theirs = (demodulate(wf, x[: wf.burst_len])[:, inner] for x in (heard, expected))
    return db(ours - theirs) - db(theirs)


def test_it_gives_the_echoes_of_scene_for_two_transmitters_and_two_receivers(call, scene, rng):
    wf = Waveform(
        subcarriers=64, cp_len=64, symbols=1024, sample_rate=rig.RATE, carrier_freq=rig.CARRIER
    )
    sent = random_bursts(wf, 2, rng)
    device = f"{IDEAL},channels=2,spacing=0.03,scene={scene}"
    heard = call(rig.loop, device, sent[0], second=sent[1], channels=2).heard
    arrays = channel.Scene(wf, scene, carrier_phase=True, antennas=2, spacing=0.03)
    for ours, expected in zip(heard, arrays.echo(sent, rig.START / rig.RATE), strict=True):
        assert error_db(wf, ours, expected) < -32


def test_a_peer_lights_the_scene_from_its_own_place(scene, tmp_path, rng):
    wf = Waveform(subcarriers=64, cp_len=64, symbols=512, sample_rate=50e6, carrier_freq=1e9)
    (sent,) = random_bursts(wf, 1, rng)
    air = f"air={tmp_path},clock=reader,speed=1000,patience=100,{IDEAL}"
    listener = f"{air},scene={scene},peer_position=-60:20,path_db=-300"
    with air_rig.worker() as sender, air_rig.worker() as receiver:
        sender(air_rig.open_radio, air, np.pad(sent, (0, 1000)), rate=50e6)
        receiver(air_rig.open_radio, listener, None, len(sent), rate=50e6)
        for radio in sender, receiver:
            radio(air_rig.start)
        heard = receiver(air_rig.heard)
    expected = channel.Scene(wf, scene, carrier_phase=True, transmitter=(-60, 20)).echo(sent)
    late = slice(24, None)  # so that the longest echo stays within the cyclic prefix
    assert error_db(wf, np.pad(heard[late], (0, 24)), expected[late]) < -30


def test_an_echos_angle_and_the_mismatch_turn_the_second_receiver(call):
    device = only(crosstalk_db=-300, echoes="0:0:0:-25", spacing=0.02, rx_mismatch="-2:40")
    first, second = call(rig.loop, device, tone(100), channels=2).heard[:, :100]
    turn = 2 * np.pi * 0.02 * np.sin(np.radians(-25)) / WAVELENGTH + np.radians(40)
    np.testing.assert_allclose(second / first, 10 ** (-2 / 20) * np.exp(1j * turn), atol=1e-5)


def test_each_receiver_has_its_own_gain_and_image_which_outlast_a_tune(call):
    def measured(*rx_calls):
        device = only(rx_image_db="-20:-30")
        heard = call(rig.loop, device, tone(1000, 0.1), channels=2, rx_calls=rx_calls).heard
        wanted, image = np.fft.fft(heard[:, :1000])[:, [100, -100]].T
        return wanted[1] / wanted[0], image / wanted.conj()

    (ratio, images), retuned = measured(), measured(("set_center_freq", rig.CARRIER))
    assert 0.5 <= abs(db(ratio)) <= 1.5
    assert np.abs(images) == pytest.approx([0.1, 10**-1.5], rel=1e-4)
    assert abs(np.angle(images[0] / images[1])) > 0.1
    assert retuned[0] == pytest.approx(ratio, abs=1e-5)


def test_it_takes_the_papers_imbalance_however_the_stream_is_cut(call):
    device = "delay=0,crosstalk_db=0,noise_db=-300,tx_imbalance=paper,rx_imbalance=paper"
    sent = expected = noise(6000)
    for side in Imbalance.paper_transmitter(), Imbalance.paper_receiver():
        taps = side.i_taps or [1], side.q_taps or [1]
        expected = reference.imbalance(expected, side.alpha, side.beta, *taps)
    heard = call(rig.loop, device, sent, chunk=97).heard[0, :6000]
    np.testing.assert_allclose(heard, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("scene=/no/such.scene", "scene in ./no/such.scene.: there is no such file"),
        ("echoes=1:2:3:91", "echoes is .1:2:3:91."),
        ("spacing=0", "spacing is .0."),
        ("rx_mismatch=1", "rx_mismatch is .1., and must be DB:DEGREES"),
        ("rx_imbalance=paper,rx_image_db=-20", "left out with rx_imbalance"),
        ("model=pluto,channels=2", "left out with a model"),
        ("peer_position=1:2", "given with air"),
    ],
)
def test_wrong_arguments_are_named(call, device, message):
    with pytest.raises(RuntimeError, match=message.replace(".", ".+")):
        call(rig.ask_soapy, "source", device)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
