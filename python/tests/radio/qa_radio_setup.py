# SPDX-License-Identifier: GPL-3.0-or-later
"""`RadioSetup`, with the real UHD and Soapy blocks on models of real radios."""

import subprocess
from pathlib import Path
from unittest import mock

import pytest
import radio_rig as rig
from gnuradio.friqir import InputError, radio

from friqir_qa import companion
from friqir_qa.common import FRIQIR

pytestmark = rig.needs_virtual_radio

CHOSEN = {"bandwidth": 18e6, "clock_source": "external", "time_source": "external"}
CASES = {
    "chosen": ("uhd", "b210,reference=external", {"tx_gain": 65.1, **CHOSEN}),
    "through soapy": ("soapy", "pluto", {"carrier_freq": 2.4e9, "bandwidth": 18e6, "rx_gain": 12}),
    "subdevice": ("soapy", "x310", {"subdev": "B:0"}),
    "second channel": ("uhd", "b210", {"channel": 1, "rx_gain": 33}),
    "one port": ("uhd source", "b210", {"rx_antenna": "TX/RX"}),
    "slow lock": ("uhd", "b210,lock_time=0.3", {}),
    "slow lock through soapy": ("soapy", "b210,lock_time=0.3", {}),
    "rounded": ("uhd", "x310", {"sample_rate": 20e6 + 15}),
    "two channels": ("uhd", "b210", {"streams": (2, 2), "tx_gain": 60, "rx_gain": 33}),
    "slow pair": ("uhd", "b210", {"streams": (2, 2), "sample_rate": 7.68e6}),
    "two transmitters": ("soapy", "b210", {"streams": (2, 2), "tx_gain": 60, "tx_antennas": 2}),
}
REFUSED = [
    ("uhd", "x310", {"sample_rate": 20e6 + 25}, "runs at 20000000 samples a second, not 20000025"),
    ("uhd", "b210", {"tx_antenna": "RX2"}, "tx_antenna is 'RX2', and must be one of TX/RX"),
    ("uhd", "b210", {"rx_antenna": "TX/RX"}, "another port than the one that transmits: RX2"),
    ("uhd", "b210", {"subdev": "A:B"}, "subdev is 'A:B', and must be in the device's arguments"),
    ("uhd", "b210", {"channel": 2}, "channel is 2, and must be a whole number from 0 to 1"),
    ("soapy", "b210", {"subdev": "B:0"}, "must be one that the radio has, such as A:A or A:B"),
    ("uhd", "b210", {"bandwidth": 60e6}, "must be a number from 200000 to 5.6e+07"),
    ("uhd", "b210", {"time_source": "mimo"}, "must be one of internal, none, external, gpsdo"),
    ("uhd", "b210", {"tx_gain": 90}, "tx_gain is 90, and must be a number from 0 to 89.75"),
    ("uhd", "b210,lock_time=1000", {}, "lo_locked was still false after"),
    ("uhd", "b210", {"clock_source": "external"}, "ref_locked was still false after"),
    ("soapy", "pluto", {}, "tuned to 3800000000 Hz, not 5800000000"),
    ("soapy", "pluto", {"carrier_freq": 1e9, "rx_gain": 74}, "must be a number from 0 to 73"),
    ("soapy", "pluto", {"clock_source": "external"}, "left out, as this radio offers no choice"),
    ("soapy", "b210", {"channel": 1}, "channel is 1, and must be 0"),
    ("soapy", "pluto", {"carrier_freq": 1e9, "rx_freq": 5e9}, "choose a rx_freq within its range"),
    ("soapy", "hackrf", {}, "the radio is half duplex"),
    ("uhd", "b210", {"streams": (1, 2)}, "cannot stream two channels one way and one the other"),
    ("uhd", "b210", {"streams": (2, 2), "sample_rate": 40e6}, "at most 30720000 for 2 channels"),
    ("uhd", "b210", {"streams": (3, 3)}, "asks for 3 channels, and the radio has 2"),
    ("uhd", "b210", {"streams": (2, 2), "channel": 1}, "channel is 1, and must be 0"),
    ("uhd", "b210", {"tx_antennas": 2}, "tx_antennas is 2, and must be at most the sink's"),
]


def attempt(api, model, given):
    """What results from a set-up, or why it was refused."""
    from gnuradio import soapy, uhd

    def taken(*names):
        return {name: given[name] for name in names if name in given}

    device, stream = f"{rig.VIRTUAL},model={model}", uhd.stream_args("fc32", channels=[0])
    counts = given.get("streams", (1, 1))
    if api == "soapy":
        arguments = f"driver=friqir,model={model}", "fc32", counts[0], "", "", [""], [""]
        sink, source = soapy.sink(*arguments), soapy.source(*arguments)
    else:
        sent, heard = (uhd.stream_args("fc32", channels=[*range(count)]) for count in counts)
        sink = uhd.usrp_sink(device, sent, "") if api == "uhd" else None
        source = uhd.usrp_source(device, heard)
    wf, timer = rig.WF.replace(**taken("sample_rate", "carrier_freq", "tx_antennas")), mock.Mock()
    options = radio.RadioOptions(**taken(*vars(radio.RadioOptions())))
    try:
        gains = taken("tx_gain", "rx_gain")
        setup = radio.RadioSetup(wf, sink, source, options, **gains, timed=[timer])
    except InputError as refusal:
        return str(refusal)
    seen = {"rx": radio.read_back(source), "tx": sink and radio.read_back(sink)}
    seen["rates"] = setup.sample_rate, *timer.set_sample_rate.call_args.args
    if counts == (2, 2):
        seen["gains"] = [
            [block.get_gain(channel) for channel in (0, 1)] for block in (sink, source)
        ]
        seen["first lead"] = timer.set_first_lead.call_args.args
        seen["master clock"] = source.get_clock_rate(0) if api == "uhd" else None
    for gain in 21, 1000:
        setup.set_rx_gain(gain)
    seen["slid"] = radio.read_back(source)["gain"]
    if api == "uhd":
        seen["first channel"] = uhd.usrp_source(device, stream).get_gain(0)
    return seen


def attempt_all(cases):
    """Each radio is closed before the next is opened."""
    with mock.patch.dict(radio.tuning._LOCKS, ref_locked=(0.1, ""), lo_locked=(0.6, "")):
        return [attempt(*case[:3]) for case in cases]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    wrapper = [
        *rig.isolation(),
        "sh",
        "-c",
        'PYTHONPATH="$PYTHONPATH:$0" exec "$@"',
        Path(__file__).parent,
    ]
    cases, home = [*CASES.values(), *REFUSED], tmp_path_factory.mktemp("home")
    found = companion.call(attempt_all, cases, home=home, wrapper=wrapper)
    return dict(zip([*CASES, *range(len(REFUSED))], found, strict=True))


def test_each_choice_reaches_the_radio(results):
    for side in "tx", "rx":
        state = results["chosen"][side]
        assert state.items() >= (CHOSEN | {"ref_locked": True}).items()
        assert (state["sample_rate"], state["carrier_freq"]) == pytest.approx((20e6, 5.8e9))
    assert results["chosen"]["tx"]["gain"] == 65  # in steps of 0.25 dB
    assert results["one port"]["rx"]["antenna"] == "TX/RX"
    assert results["subdevice"]["rx"]["subdev"] == results["subdevice"]["tx"]["subdev"] == "B:0"

    wanted = {"carrier_freq": 2.4e9, "bandwidth": 18e6, "gain": 12, "antenna": "A_BALANCED"}
    assert results["through soapy"]["rx"].items() >= wanted.items()


def test_the_second_channel_is_set_and_not_the_first(results):
    seen = results["second channel"]
    assert seen["rx"]["gain"] == 33
    assert seen["first channel"] not in (33, 21)


def test_two_channels_are_set_alike_but_for_a_transmitter_that_is_not_used(results):
    seen = results["two channels"]
    assert seen["gains"] == [[60, 0], [33, 33]]
    assert seen["first lead"] == (0.1,)
    assert results["two transmitters"]["gains"][0] == [60, 60]


def test_the_master_clock_is_already_that_of_two_channels(results):
    assert results["slow pair"]["master clock"] == pytest.approx(30.72e6)  # one has 61.44 MHz


@pytest.mark.parametrize("case", ["slow lock", "slow lock through soapy"])
def test_it_returns_only_once_the_oscillators_have_locked(case, results):
    assert results[case]["tx"]["lo_locked"] is results[case]["rx"]["lo_locked"] is True


def test_the_radio_is_named(results):
    assert results["chosen"]["rx"]["hardware"].startswith("FRIQIR virtual radio (USRP B210)")


def test_a_rate_within_1_ppm_is_accepted_and_handed_on(results):
    assert results["rounded"]["rates"] == (20e6, 20e6)


def test_a_slider_beyond_the_range_leaves_the_gain(results):
    assert results["chosen"]["slid"] == results["through soapy"]["slid"] == 21


@pytest.mark.parametrize("case", range(len(REFUSED)))
def test_what_the_radio_lacks_is_refused_with_what_it_has(case, results):
    assert REFUSED[case][-1] in results[case]


@pytest.mark.parametrize(
    ("device", "added"),
    [
        ("type=b200", ",num_recv_frames=256,num_send_frames=256"),
        ("serial=31A", ",num_recv_frames=256,num_send_frames=256"),
        ("type=b200, num_recv_frames=64", ",num_send_frames=256"),
        ("type=x300", ""),
        ("addr=192.0.2.1", ""),
        ("driver=lime", ""),
        ("type=soapy,driver=plutosdr", ""),
    ],
)
def test_only_a_usrp_on_usb_gets_larger_buffers(device, added):
    assert radio.with_usb_buffers(device) == device + added


@pytest.mark.parametrize(("mode", "model"), [("radar", "pluto"), ("tx", "pluto"), ("tx", "hackrf")])
def test_a_radio_with_no_timed_bursts_is_refused_where_they_are_needed(mode, model):
    flags = "--device", f"{rig.VIRTUAL},model={model}", "--carrier-freq", "2.4G", "--tx-gain", "60"
    command = [*rig.isolation(), *FRIQIR, "radio", mode, *flags, "--duration", "0"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, f"the {model} has no timed bursts" in done.stderr) == (2, True)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
