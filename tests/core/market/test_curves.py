from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator

from pricing_core import Curve, Forwards, LocalVolatility, Market, Scenario, TermStructure
from pricing_core.market.cubics import vols_at
from pricing_core.market.factors import shifts_of
from pricing_core.market.resolved import resolve_market

FLAT = Market(spot=1.1, domestic_rate=0.04, foreign_rate=0.01, volatility=0.1)
NO_FIXINGS = (np.empty(0), np.empty(0))


def resolved(pair=None, **changes):
    return resolve_market(replace(FLAT, **changes), None, pair)


def test_discounts_are_log_linear_from_one_and_hold_the_last_forward_rate():
    market = resolved(domestic_rate=Curve(times=[1.0, 2.0], zero_rates=[-0.01, 0.02]))
    expected = np.exp([0.0, 0.005, 0.01, -0.015, -0.04, -0.04 - 0.05 * 3])
    assert_allclose(market.domestic_discounts(np.array([0.0, 0.5, 1.0, 1.5, 2.0, 5.0])), expected, rtol=1e-13)


@pytest.mark.parametrize("pillars", [{"times": [0, 1]}, {"dates": [date(2025, 1, 6), date(2026, 1, 6)]}])
@pytest.mark.parametrize("values", [{"zero_rates": [0.09, 0.04]}, {"discount_factors": np.exp([0, -0.04])}])
def test_a_curve_may_start_with_a_pillar_for_today(pillars, values):
    market = resolved(
        valuation_date=date(2025, 1, 6),
        domestic_rate=Curve(**pillars, **values),
        foreign_rate=None,
        forwards=Forwards(**pillars, outrights=[1.1, 1.1 * np.exp(0.03)]),
    )
    times = np.array([0.0, 0.5, 2.0])
    assert_allclose(market.domestic_discounts(times), np.exp(-0.04 * times), rtol=1e-13)
    assert_allclose(market.forwards(times), 1.1 * np.exp(0.03 * times), rtol=1e-13)


def test_dates_and_discount_factors_give_the_curve_of_times_and_zero_rates():
    by_rate = Curve(times=[1.0, 2.0], zero_rates=[0.03, 0.035])
    by_factor = Curve(dates=[date(2026, 1, 6), date(2027, 1, 6)], discount_factors=np.exp([-0.03, -0.07]))
    times = np.linspace(0.0, 3.0, 13)
    one, other = (
        resolved(foreign_rate=curve, valuation_date=date(2025, 1, 6)) for curve in (by_rate, by_factor)
    )
    assert_allclose(one.forwards(times), other.forwards(times), rtol=1e-13)


def test_spot_is_the_forward_for_the_spot_date():
    market = resolved("EURUSD", valuation_date=date(2025, 1, 9))  # a Thursday: spot is on Monday
    assert_allclose(
        market.forwards(np.array([4 / 365, 1.0])), [1.1, 1.1 * np.exp(0.03 * 361 / 365)], rtol=1e-14
    )


@pytest.mark.parametrize("pair", [None, "EURUSD"])
def test_outrights_come_back_and_stand_for_a_foreign_curve(pair):
    times, outrights = np.array([1 / 365, 0.5, 1.0]), np.array([1.09995, 1.112, 1.12])
    market = resolved(pair, foreign_rate=None, forwards=Forwards(times=times, outrights=outrights))
    assert_allclose(market.forwards(times), outrights, rtol=1e-14)
    carried = times - (2 / 365 if pair else 0.0)
    moved = market.shifted(shifts_of(Scenario(spot=0.02, domestic_rate=0.01, foreign_rate=0.003)))
    assert_allclose(moved.forwards(times), 1.02 * outrights * np.exp(0.007 * carried), rtol=1e-14)


def test_a_term_structure_is_linear_in_variance_and_holds_the_last_volatility():
    diffusion = resolved(volatility=TermStructure(times=[0.5, 1.0], vols=[0.1, 0.12])).diffusion(*NO_FIXINGS)
    assert diffusion.times.tolist() == [0.5, 1.0, np.inf]
    assert_allclose(diffusion.cubics[:, 0, 0], [0.1, np.sqrt(2 * 0.12**2 - 0.1**2), 0.12], rtol=1e-14)


def test_bumps_within_the_stated_scales_keep_a_tight_term_structure_valid():
    market = resolved(volatility=TermStructure(times=[0.5, 0.505, 1.0], vols=[0.2, 0.19905, 0.142]))
    for sign in (-0.05, 0.05):
        moved = [market.shifted({factor: sign * scale}) for factor, scale in market.vol_buckets()]
        moved.append(market.shifted(shifts_of(Scenario(volatility=sign * market.vol_scale))))
        assert all(each.diffusion(*NO_FIXINGS).cubics[:, 0, 0].min() > 0 for each in moved)


@pytest.mark.parametrize("count", [2, 3, 9])
def test_a_local_grid_is_read_as_scipy_s_shape_preserving_cubic(count):
    rng = np.random.default_rng(count)
    spots, vols = np.sort(rng.uniform(0.8, 1.4, count)), rng.uniform(0.05, 0.3, (20, count)).round(2)
    grid = LocalVolatility(times=np.arange(1, 21) / 10, spots=spots, vols=vols)
    diffusion, levels = resolved(volatility=grid).diffusion(*NO_FIXINGS), np.linspace(0.5, 2.0, 301)
    for row, values in enumerate(vols):
        expected = PchipInterpolator(spots, values)(levels.clip(spots[0], spots[-1]))
        assert_allclose(vols_at(diffusion, row, levels), expected, rtol=1e-11)


def test_a_local_grid_is_read_along_the_forward_between_fixings():
    market = resolved(
        domestic_rate=Curve(times=[0.3, 1.0], zero_rates=[0.4, 0.1]),
        volatility=LocalVolatility(times=[1.0], spots=[1.0, 1.2], vols=[[0.12, 0.1]]),
    )
    fixings, between = np.array([0.5, 1.0]), np.array([0.0, 0.1, 0.3, 0.4, 0.5, 0.8, 1.0])
    diffusion = market.diffusion(fixings, market.forwards(fixings))
    scales = np.exp(np.interp(between, diffusion.scale_times, diffusion.log_scales))
    assert_allclose(scales, market.forwards(between), rtol=1e-14)
    assert_allclose(market.short_rates(), (0.4, 0.39, 0.11), rtol=1e-12)
