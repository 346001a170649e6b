# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion offers every block, builds it as asked, and shows wrong values before the run."""

import inspect
import runpy

import pytest
from gnuradio import friqir

from friqir_qa import companion

BLOCKS = friqir._BLOCKS
OTHERS = ["planned_waveform", "radio_setup", "waveform"]  # in Companion, but no GNU Radio blocks
WF_BLOCKS = [
    name
    for name in BLOCKS
    if name not in ("csv_sink", "iq_imbalance", "link_meters", "recording_source")
]
PACKET_BLOCKS = [
    "arq",
    "bistatic_receiver",
    "burst_decoder",
    "burst_encoder",
    "rate_adapter",
    "receiver",
    "transmitter",
]

FIELDS = {
    "rule": "iqir",
    "subcarriers": 128,
    "cp_len": 0,
    "symbols": 32,
    "preamble_symbols": 4,
    "pilots": 8,
    "guard": 0,
    "null_dc": False,
    "sample_rate": 5e6,
    "carrier_freq": 2.4e9,
    "modulation": "16qam",
    "code": "ldpc",
    "code_rate": "3/4",
    "edge_carriers": "real",
    "interleave_symbols": 4,
    "papr_candidates": 1,
    "amplitude": 0.5,
    "channel_taps": 20,
    "precursor_taps": 0,
    "receiver": "paper",
    "radar_id": 7,
    "tx_antennas": 1,
}


class Canvas:
    """A flowgraph that is edited as a user would: blocks are placed, and then it is checked."""

    def __init__(self):
        self.flowgraph = companion.platform().make_flow_graph()
        self.flowgraph.options_block.params["id"].set_value("drawn")

    def place(self, key, name=None, /, **values):
        block = self.flowgraph.new_block(key)
        block.params["id"].set_value(name or f"{key}_{len(self.flowgraph.blocks)}")
        for parameter, value in values.items():
            block.params[parameter].set_value(value)
        return block

    def place_wired(self, name, /, **values):
        """Places one of the module's blocks, with the ID `block` and something on each port."""
        block = self.place(f"friqir_{name}", "block", **values)
        self.flowgraph.rewrite()
        for port in block.active_ports():
            side = "sink" if port.is_source else "source"
            if port.domain == "stream":
                other = self.place(f"blocks_null_{side}", type=port.dtype, vlen=port.vlen)
            else:
                other = self.place("blocks_message_strobe")
            self.flowgraph.connect(port, (other.sinks if port.is_source else other.sources)[0])

    def errors(self):
        self.flowgraph.rewrite()
        self.flowgraph.validate()
        return "\n".join(self.flowgraph.get_error_messages())


@pytest.fixture
def required(name, tmp_path):
    """Values for the parameters that can have no default."""
    (tmp_path / "empty.cf32").touch()
    return {"name": str(tmp_path / "empty.cf32")} if name == "recording_source" else {}


@pytest.fixture
def build(tmp_path):
    """Generates a canvas's code, and returns the top block that it makes."""
    companion.application()
    windows = []

    def build(canvas):
        assert canvas.errors() == ""
        generator = companion.platform().Generator(canvas.flowgraph, str(tmp_path))
        generator.write()
        windows.append(runpy.run_path(generator.file_path)["drawn"]())
        return windows[-1]

    yield build
    for window in windows:
        companion.discard(window)


def canvas_with(name, waveform=(), /, **values):
    canvas = Canvas()
    canvas.place("friqir_waveform", "wf", **dict(waveform))
    canvas.place_wired(name, **values)
    return canvas


def test_there_is_one_definition_for_each_block():
    files = {path.name for path in companion.DEFINITIONS.glob("*.yml")}
    assert files == {f"friqir_{name}.block.yml" for name in [*BLOCKS, *OTHERS]}


@pytest.mark.parametrize("name", [*BLOCKS, *OTHERS])
def test_documentation_names_every_port_and_parameter(name):
    block = Canvas().place(f"friqir_{name}")
    labels = [port.name for port in block.ports()] + [
        data["label"].split(" (")[0] for data in block.parameters_data if "label" in data
    ]
    assert labels
    assert [label for label in labels if label not in block.documentation[""]] == []
    assert block.category[0] == "FRIQIR"


@pytest.mark.parametrize("name", BLOCKS)
def test_every_argument_is_offered(name):
    arguments = set(inspect.signature(getattr(friqir, name)).parameters)
    if "settings" in arguments:  # no stream carries the complex cube
        arguments ^= {"settings", *vars(friqir.radar.RadarSettings())} - {"keep_phase"}
    assert arguments <= Canvas().place(f"friqir_{name}").params.keys()


@pytest.mark.parametrize("waveform_id", ["wf", "friqir_waveform_0"])
@pytest.mark.parametrize("name", BLOCKS)
def test_defaults_build_the_block(name, waveform_id, required, build):
    canvas = Canvas()
    canvas.place("friqir_waveform", waveform_id)
    canvas.place_wired(name, **required)
    assert type(build(canvas).block) is getattr(friqir, name)


@pytest.mark.parametrize("name", BLOCKS)
def test_a_block_just_placed_only_lacks_its_wires(name, required):
    canvas = Canvas()
    canvas.place("friqir_waveform", "friqir_waveform_0")
    block = canvas.place(f"friqir_{name}", **required)
    canvas.errors()
    assert {message for _, message in block.iter_error_messages()} == {"Port is not connected."}


def test_a_python_module_block_gives_the_radar_a_stage(build, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    canvas = canvas_with("radar_processor", stages="{'cfar': mine.find}")
    canvas.place("epy_module", "mine", source_code="def find(cube): return [(5, 0)]")
    assert "a place in stages is 'cfar'" in canvas.errors()
    canvas.flowgraph.get_block("block").params["stages"].set_value("{'detect': mine.find}")
    grid = friqir.link.Transmitter(friqir.Waveform()).next_grid()
    (found,) = build(canvas).block.chain(friqir.radar.Cpi(grid, grid)).detections
    assert found.range_m == 5


@pytest.mark.parametrize(
    ("preset", "fields"),
    [("paper", {}), ("usrp", {}), ("usrp", FIELDS), ("paper", {"rule": "friqir"})],
)
def test_the_waveform_is_the_preset_with_the_given_fields(preset, fields, build):
    canvas = canvas_with(
        "mapper", {key: repr(v) for key, v in {"preset": preset, **fields}.items()}
    )
    expected = friqir.Waveform.preset(preset, **fields)
    assert build(canvas).wf == expected
    assert canvas.flowgraph.namespace["wf"] == expected


def test_a_planned_waveform_feeds_the_blocks_and_shows_its_refusal(build):
    canvas = Canvas()
    canvas.place("variable", "max_range", value="2000")
    planned = canvas.place("friqir_planned_waveform", "wf", max_range="max_range", radio="'x310'")
    canvas.place_wired("mapper")
    assert build(canvas).wf == friqir.radio.plan(2000, 10, 5.8e9, "x310").waveform
    planned.params["range_resolution"].set_value("0.1")
    assert "its finest is 0.75 m" in canvas.errors()


@pytest.mark.parametrize("name", ["radar_recorder", "recording_sink"])
def test_a_recorder_asks_the_blocks_that_it_names(name, build):
    canvas = canvas_with(name, source="z_radio", hardware="two horns")
    canvas.place("variable", "z_radio", value="type('', (), {'get_gain': lambda *_: 40})()")
    assert build(canvas).block._radio.hardware() == "two horns; Rx gain 40 dB at the start"


def test_the_test_above_sets_every_field():
    assert FIELDS.keys() == friqir.Waveform().as_dict().keys()


def test_fields_and_variables_may_feed_each_other_and_share_names(build):
    canvas = Canvas()
    canvas.place("friqir_waveform", "wf", subcarriers="2 * zoom", rule="rule", symbols="64.0")
    canvas.place("variable", "zoom", value="128.0")
    canvas.place("variable", "rule", value="'iqir'")
    canvas.place("variable", "symbols", value="wf.symbols")
    canvas.place_wired("mapper")
    top = build(canvas)
    assert (top.wf.subcarriers, top.wf.rule, top.symbols) == (256, "iqir", 64)


@pytest.mark.parametrize(
    "name", ["radar_processor", "radar_receiver", "rdm_builder", "map_display"]
)
def test_padding_widens_the_map_port(name, build):
    block = build(canvas_with(name, range_padding="2.0", velocity_padding=4)).block
    signature = block.input_signature() if name == "map_display" else block.output_signature()
    assert signature.sizeof_stream_item(0) == 4 * 2 * 512


@pytest.mark.parametrize("name", ["radar_receiver", "rdm_builder", "cfar_detector", "map_display"])
def test_fewer_range_cells_narrow_the_map_port(name, build):
    block = build(canvas_with(name, range_padding=2, range_cells=40)).block
    is_reader = name in ("cfar_detector", "map_display")
    signature = block.input_signature() if is_reader else block.output_signature()
    assert signature.sizeof_stream_item(0) == 4 * 2 * 40


@pytest.mark.parametrize(
    ("values", "before", "after"),
    [
        ({"mode": "paper_transmitter"}, *[friqir.Imbalance.paper_transmitter()] * 2),
        ({"mode": "paper_receiver"}, *[friqir.Imbalance.paper_receiver()] * 2),
        (
            {"mode": "alpha_beta", "alpha": "1 - knob", "beta": "1j * knob", "q_taps": "1, knob"},
            friqir.Imbalance(1, 0, (), (1, 0)),
            friqir.Imbalance(0.75, 0.25j, (), (1, 0.25)),
        ),
        (
            {"mode": "mismatch", "amplitude": "knob", "phase_deg": "8 * knob", "i_taps": "0.5"},
            friqir.Imbalance(i_taps=[0.5]),
            friqir.Imbalance.from_mismatch(0.25, 2, [0.5]),
        ),
        (
            {"mode": "object", "imbalance": "friqir.Imbalance(1, knob)"},
            friqir.Imbalance(),
            friqir.Imbalance(1, 0.25),
        ),
    ],
    ids=lambda value: value["mode"] if isinstance(value, dict) else "",
)
def test_each_kind_of_imbalance_follows_a_variable(values, before, after, build):
    canvas = canvas_with("iq_imbalance", **values)
    canvas.place("variable", "knob", value=0)
    top = build(canvas)
    assert top.block.imbalance() == before
    top.set_knob(0.25)
    assert top.block.imbalance() == after


@pytest.mark.parametrize(
    ("name", "parameter", "expression"),
    [
        ("multipath_channel", "taps", "1, knob"),
        ("multipath_channel", "noise_db", "-knob"),
        ("multipath_channel", "velocity", "knob"),
        ("point_targets", "targets", "(knob, 0), (5, 1)"),
        ("radar_processor", "cancel_ghosts", "knob > 15"),
        ("radar_processor", "remove_clutter", "knob > 15"),
        ("radar_recorder", "recording", "knob > 15"),
        ("map_display", "db_limits", "-knob, 0"),
        ("map_display", "range_limits", "(0, knob)"),
        ("map_display", "velocity_limits", "(-knob, knob)"),
        ("map_display", "doppler_range", "knob"),
    ],
)
def test_a_variable_reaches_the_setter(name, parameter, expression, build):
    canvas = canvas_with(name, **{parameter: expression})
    canvas.place("variable", "knob", value=10)
    top = build(canvas)
    given = []
    assert callable(getattr(top.block, f"set_{parameter}"))
    setattr(top.block, f"set_{parameter}", given.append)
    top.set_knob(20)
    assert given == [eval(expression, {"knob": 20})]


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("preset", "b210", "preset is 'b210', and must be one of paper, usrp"),
        ("rule", "ofdm", "rule is 'ofdm', and must be one of standard, iqir, friqir"),
        ("subcarriers", 511, "subcarriers is 511, and must be an even number from 4 to 65536"),
        ("cp_len", 0.5, "cp_len is 0.5, and must be a whole number from 0 to"),
        ("sample_rate", 0, "sample_rate is 0, and must be a number from 1 to"),
        ("null_dc", 2, "null_dc is 2, and must be True or False"),
    ],
)
def test_a_wrong_field_is_shown(field, value, message):
    assert message in canvas_with("radar_receiver", {field: repr(value)}).errors()


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("transmitter", {"continuous": 3}, "continuous is 3, and must be True or False"),
        ("iq_imbalance", {"mode": "mismatch", "phase_deg": 91}, "phase_deg is 91, and must be"),
        ("iq_imbalance", {"mode": "alpha_beta", "beta": "1e999"}, "beta is inf, and must be"),
        ("iq_imbalance", {"mode": "alpha_beta", "i_taps": "[1j]"}, "i_taps is [1j], and must be"),
        ("iq_imbalance", {"mode": "object", "imbalance": 1}, "imbalance is 1, and must be"),
        ("multipath_channel", {"taps": "[]"}, "taps is [], and must be"),
        ("multipath_channel", {"noise_db": 400}, "noise_db is 400, and must be"),
        ("multipath_channel", {"seed": -1}, "seed is -1, and must be"),
        ("point_targets", {"targets": "[(-1, 0)]"}, "range_m is -1, and must be"),
        ("point_targets", {"targets": ""}, "targets is None, and must be"),
        ("point_targets", {"period": 0}, "period is 0, and must be"),
        ("radar_receiver", {"range_padding": 0}, "range_padding is 0, and must be"),
        ("radar_receiver", {"window": "'kaiser'"}, "window is 'kaiser', and must be"),
        ("rdm_builder", {"velocity_padding": 1.5}, "velocity_padding is 1.5, and must be"),
        ("rdm_builder", {"delay": 5000}, "delay is 5000, and must be"),
        ("radar_processor", {"max_tracks": 0}, "max_tracks is 0, and must be"),
        ("radar_processor", {"clutter_memory": 0}, "clutter_memory is 0, and must be"),
        ("burst_timer", {"period": "1e-6"}, "period is 1e-06, and must be no shorter than"),
        ("burst_timer", {"lead": -1}, "lead is -1, and must be"),
        ("burst_cutter", {"max_delay": 0}, "max_delay is 0, and must be"),
        ("map_display", {"db_limits": "(0, -80)"}, "db_limits is (0, -80), and must be"),
        ("map_display", {"range_limits": "(90, 99)"}, "range_limits is (90, 99), and must be"),
    ],
)
def test_a_wrong_parameter_is_shown(name, values, message):
    assert message in canvas_with(name, **values).errors()


@pytest.mark.parametrize("name", WF_BLOCKS)
@pytest.mark.parametrize(
    ("wf", "message"),
    [("missing", "name 'missing' is not defined"), (7, "wf is 7, and must be a friqir.Waveform")],
)
def test_a_wrong_waveform_is_shown(name, wf, message):
    assert message in canvas_with(name, wf=wf).errors()


@pytest.mark.parametrize("name", WF_BLOCKS)
def test_only_packets_need_a_large_burst(name):
    tiny = {"subcarriers": 16, "symbols": 4, "preamble_symbols": 2, "pilots": 2}
    errors = canvas_with(name, tiny).errors()
    assert "too few for a header and a packet" in errors if name in PACKET_BLOCKS else not errors


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
