# SPDX-License-Identifier: GPL-3.0-or-later
import matplotlib.image
import pytest
from gnuradio.friqir import Waveform
from gnuradio.friqir.mac import Scheme, threshold_db
from gnuradio.friqir.studies.adaptation import Conditions, measure_threshold

from friqir_qa.common import friqir_json, refusal


def test_adaptation_gets_most_of_the_best_fixed_throughput(tmp_path):
    work = "--bursts", 100, "--workers", 1, "-o", tmp_path
    points = friqir_json("adaptation", "--snr", "5.5,17.5", *work)["points"]
    assert [point["modulation"] for point in points] == ["16qam", "256qam"]
    assert [point["share"] for point in points] == pytest.approx([0.95, 0.95], abs=0.12)
    assert matplotlib.image.imread(tmp_path / "adaptation.png").std() > 0.05


@pytest.mark.parametrize(
    ("code", "rule", "scheme"),
    [
        ("ldpc", "standard", Scheme("qpsk", "2/3")),
        ("ldpc", "iqir", Scheme("64qam", "5/6")),
        ("convolutional", "friqir", Scheme("16qam", "3/4")),
    ],
)
def test_thresholds_are_as_measured(code, rule, scheme):
    wf = Waveform.preset("modem", code=code, rule=rule)
    measured = measure_threshold(Conditions(wf, seed=1), scheme, 40)
    assert measured == pytest.approx(threshold_db(wf, scheme), abs=0.8)


def test_wrong_conditions_are_refused():
    assert "echo is 2" in refusal("adaptation", "--echo", 2)
    assert "bursts is 1" in refusal("adaptation", "--bursts", 1)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
