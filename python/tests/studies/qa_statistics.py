# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir.studies import ebn0_for
from gnuradio.friqir.studies.statistics import Tally, ber_points
from scipy import stats

BITS = 10_000


def points_of(*errors):
    return ber_points(range(len(errors)), [Tally().plus(list(map(int, e))) for e in errors], BITS)


def test_independent_errors_get_about_the_binomial_interval(rng):
    (point,) = points_of(rng.binomial(BITS, 1e-3, 2000))
    exact = stats.binomtest(point.errors, point.bits).proportion_ci()
    assert point.ber_high - point.ber_low == pytest.approx(exact.high - exact.low, rel=0.06)


def test_intervals_cover_the_truth_when_errors_cluster_and_binomial_ones_do_not(rng):
    covered, naively = [], []
    for _ in range(500):
        (point,) = points_of(rng.binomial(BITS, rng.gamma(0.15, 1e-3 / 0.15, 200)))
        covered.append(point.ber_low < 1e-3 < point.ber_high)
        naively.append(abs(point.ber - 1e-3) < 1.96 * np.sqrt(point.ber / point.bits))
    assert 0.92 < np.mean(covered) < 0.99
    assert np.mean(naively) < 0.3


def test_no_errors_give_a_bound_that_allows_for_clusters():
    single, clustered = ([size] * 10 + [0] * 990 for size in (1, 50))
    bounds = [points_of(errors, [0] * 1000)[1] for errors in (single, clustered)]
    assert [(point.is_bound, point.ber, point.ber_low) for point in bounds] == [(True, 0, 0)] * 2
    assert [point.ber_high * point.bits for point in bounds] == pytest.approx([3.69, 184], rel=0.02)
    (alone,) = points_of([0] * 1000)
    assert alone.ber_high == pytest.approx(3.69 / 1000 / 2, rel=0.01)


def test_one_channel_says_next_to_nothing_of_the_others():
    (point,) = points_of([100])
    assert point.ber_low < 1e-6
    assert point.ber_high > 0.5


def test_a_point_stops_only_once_enough_channels_have_failed():
    assert not Tally().plus([1000] * 29).is_within(0.1)
    assert Tally().plus([1000] * 30).is_within(0.1)
    assert not Tally().plus([1000] * 30).is_within(0)
    assert not Tally().plus([1] * 30).is_within(0.1)
    assert not Tally().plus([1000] * 30 + [0] * 100).is_within(0.1)


def test_crossings_are_interpolated_in_the_logarithm():
    points = points_of([100] * 2, [1] * 2, [0] * 2)
    assert ebn0_for(points, 1e-3) == pytest.approx(0.5)
    assert ebn0_for(points, 1e-5) is ebn0_for(points, 0.1) is None


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
