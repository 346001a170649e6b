# SPDX-License-Identifier: GPL-3.0-or-later
import json
import random
import tracemalloc
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.friqir import InputError
from gnuradio.friqir.studies import BerSweep, LinkSetup, Workers, WorkersFailed, open_workers
from gnuradio.friqir.studies import sweep as sweep_module
from gnuradio.friqir.studies.progress import Progress, save_progress
from gnuradio.friqir.studies.statistics import Tally
from gnuradio.friqir.studies.workers import submit

from friqir_qa.common import small, swept

LINK = LinkSetup(small(cp_len=64, sample_rate=1e8))
ARGUMENTS = {"link": LINK, "ebn0_db": [2, 9, 12, 40], "channels": 203, "precision": 0.3}


@pytest.fixture(scope="module")
def expected():
    return swept(**ARGUMENTS).points()


class AtOnce:
    """An executor that counts its tasks, and fails from some task on."""

    def __init__(self, good_tasks=10**9):
        self.tasks, self._good_tasks = 0, good_tasks

    def submit(self, function, *arguments):
        future, self.tasks = Future(), self.tasks + 1
        if self.tasks > self._good_tasks:
            future.set_exception(MemoryError())
        else:
            future.set_result(function(*arguments))
        return future


def test_points_stop_early_once_they_are_precise(expected):
    assert expected[0].channels == 32 < expected[1].channels < expected[-1].channels == 203
    assert expected[1].ber_high - expected[1].ber_low < 2 * 0.33 * expected[1].ber


def test_the_counts_do_not_depend_on_the_workers(expected):
    with open_workers(3) as processes, ThreadPoolExecutor(7) as threads:
        for workers in processes, Workers(threads, 7):
            sweep = BerSweep(**ARGUMENTS)
            sweep.run(workers)
            assert sweep.points() == expected


def test_nor_on_the_order_in_which_batches_arrive(rng):
    batches = [{point: rng.poisson(5**point, 8).tolist() for point in range(3)} for _ in range(20)]
    results = set()
    for seed in range(10):
        progress = Progress(0, (Tally(),) * 3, {})
        for batch in random.Random(seed).sample(range(20), 20):
            progress = progress.plus(batch, batches[batch], precision=0.1)
        results.add(progress.tallies)
    (tallies,) = results
    assert tallies[2].channels < tallies[1].channels < tallies[0].channels


def test_a_point_does_not_depend_on_the_others_but_on_the_seed(expected):
    assert swept(**{**ARGUMENTS, "ebn0_db": [9]}).points() == [expected[1]]
    assert swept(**{**ARGUMENTS, "ebn0_db": [9]}, seed=1).points() != [expected[1]]


def test_a_failed_sweep_resumes_without_doing_its_work_again(tmp_path, expected):
    first, second, rest = BerSweep(**ARGUMENTS), BerSweep(**ARGUMENTS), AtOnce()
    first.keep_in(tmp_path / "sweep.json")
    with pytest.raises(WorkersFailed, match="a worker failed: MemoryError"):
        first.run(Workers(AtOnce(good_tasks=10), 1))
    second.keep_in(tmp_path / "sweep.json")
    second.run(Workers(rest, 1))
    assert (second.points(), rest.tasks) == (expected, 26 - 10)
    assert json.loads((tmp_path / "sweep.json").read_text())["complete"]


def test_a_file_of_version_1_opens_with_its_waiting_batches(tmp_path):
    sweep = BerSweep(LINK, [5], channels=24, precision=0)
    progress = {"batches": 1, "tallies": [[8, 2, 30, 500]], "waiting": {"2": {"0": [1] * 8}}}
    settings = {
        **{"rule": "friqir", "subcarriers": 64, "cp_len": 64, "symbols": 32, "preamble_symbols": 8},
        **{"pilots": 8, "guard": 0, "null_dc": False, "sample_rate": 1e8, "carrier_freq": 77e9},
        **{"modulation": "qpsk", "code_rate": "1/2", "edge_carriers": "real", "amplitude": 1.0},
        **{"interleave_symbols": 1, "papr_candidates": 1, "channel_taps": None, "coded": True},
        **{"precursor_taps": None, "imbalance": "paper", "csi": "estimated", "cpe": "estimated"},
        **{"receiver": "paper", "ebn0_db": [5.0], "channel": "mixed", "channels": 24},
        **{"max_velocity": 60.0, "precision": 0.0, "seed": 0},
    }
    document = {"format": "gr-friqir BER sweep", "version": 1, "settings": settings}
    (tmp_path / "old.json").write_text(json.dumps({**document, "progress": progress}))
    sweep.keep_in(tmp_path / "old.json")
    assert (sweep.channels_done, sweep.points()[0].errors) == (8, 30)
    sweep.run(Workers(executor := AtOnce(), 1))
    assert (executor.tasks, sweep.points()[0].channels) == (1, 24)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 5}, "seed was 0 and is 5"),
        ({"channels": 9}, "channels was 8 and is 9"),
        ({"link": LinkSetup(LINK.wf.replace(rule="iqir"))}, "rule was friqir and is iqir"),
        ({"link": LinkSetup(LINK.wf, csi="perfect")}, "csi was estimated and is perfect"),
        ({}, "channel was 1 responses"),
    ],
)
def test_it_refuses_to_resume_under_other_settings(tmp_path, changes, message):
    arguments = {"link": LINK, "ebn0_db": [5], "channel": tmp_path / "h.npy", "channels": 8}
    np.save(tmp_path / "h.npy", [1, 0.5])
    sweep, file = BerSweep(**arguments), tmp_path / "sweep.json"
    sweep.keep_in(file)
    sweep.run(Workers(AtOnce(), 1))
    saved = file.read_bytes()
    np.save(tmp_path / "h.npy", [1, 0.5 if changes else 0.6])
    with pytest.raises(InputError, match=message):
        BerSweep(**{**arguments, **changes}).keep_in(file)
    assert file.read_bytes() == saved


@pytest.mark.parametrize("text", ["", "[]", '{"format": "gr-friqir BER sweep", "version": 2}'])
def test_it_refuses_to_resume_from_anything_else(tmp_path, text):
    (tmp_path / "sweep.json").write_text(text)
    with pytest.raises(InputError, match="cannot resume"):
        BerSweep(**ARGUMENTS).keep_in(tmp_path / "sweep.json")


@pytest.mark.parametrize(
    "tally",
    [
        [8, 1, 10**9, 10**18],
        [8, 9, 9, 9],
        [8, 2, 1, 1],
        [8, 2, 9, 3],
        [8, 1, 1, 10**39],
        [999, 0, 0, 0],
    ],
)
def test_it_refuses_to_resume_from_impossible_counts(tmp_path, tally):
    sweep, file = BerSweep(**ARGUMENTS), tmp_path / "sweep.json"
    save_progress(file, sweep.settings, Progress(1, (Tally(*tally),) * 4, {}))
    with pytest.raises(InputError, match="contradict"):
        sweep.keep_in(file)


def test_workers_that_have_gone_fail_any_study_in_words():
    with ThreadPoolExecutor(1) as gone:
        pass
    with pytest.raises(WorkersFailed, match="take no more work"):
        submit(Workers(gone, 1), abs, 1)


def test_a_worker_with_another_release_is_refused():
    with pytest.raises(WorkersFailed, match=r"the sweep has 0\.0\.0"):
        sweep_module._run_batch("0.0.0", LINK, {}, {}, 0)


def test_memory_does_not_grow_with_the_channels():
    def peak(channels):
        tracemalloc.start()
        swept(LinkSetup(small(), "none", "perfect", "perfect"), [5], "los", channels, precision=0)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(16)  # loads what is loaded once
    assert peak(400) < peak(100) + 300_000  # the taps alone would add 1.2 MB


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
