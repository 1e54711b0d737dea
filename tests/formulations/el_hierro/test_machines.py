"""The machine models against closed forms."""

import numpy as np
import pytest
from scipy import signal

from hydromod.errors import InputError
from hydromod.formulations.el_hierro.motor_pump import MotorPump
from hydromod.formulations.el_hierro.pelton import Pelton
from hydromod.formulations.el_hierro.rotor import Rotor

SWEPT_M2 = np.pi * 35.5**2


def test_the_generic_blade_peaks_at_0_48_for_a_ratio_of_8_1():
    assert Rotor().best == pytest.approx((8.1, 0.48), abs=1e-3)


def test_the_peak_without_the_linear_term_has_a_closed_form():
    x = 1 / 21 + 5 / 116  # where the derivative of (116x − 5)·exp(−21x) vanishes
    rotor = Rotor(coefficients=(0.5176, 116, 0.4, 5, 21, 0))
    assert rotor.best == pytest.approx((1 / (x + 0.035), 0.5176 * 116 / 21 * np.exp(-21 * x)), rel=1e-6)


def test_cp_with_pitch_by_hand():
    # x = 1/6.8 − 0.035/1001 = 0.1470239, so Cp = 0.5176 · 8.054768 · 0.045616 + 0.0408.
    assert Rotor().power_coefficient(6, 10) == pytest.approx(0.23098, abs=1e-5)


def test_power_rises_with_the_cube_until_rated_and_stops_outside_its_range():
    at_5 = 0.5 * 1.225 * SWEPT_M2 * 0.48 * 125 / 1e6
    assert Rotor().power_mw([2, 5, 10, 13, 28, 29]) == pytest.approx([0, at_5, 8 * at_5, 2.3, 2.3, 0], rel=1e-4)


def test_the_power_curve_stays_within_two_kilowatts_of_the_rotor():
    speeds = np.linspace(2.5, 28, 999)
    assert np.interp(speeds, *zip(*Rotor().power_curve(), strict=True)) == pytest.approx(
        Rotor().power_mw(speeds), abs=2e-3
    )


@pytest.mark.parametrize(("wind_ms", "to_mw"), [(11, 0.6), (14, 2.3), (20, 0.3), (27, 2.0)])
def test_the_rotor_reaches_its_set_point_with_the_wind_s_power_in_balance(wind_ms, to_mw):
    run = Rotor().follow(1.2, to_mw, wind_ms, seconds=200)
    assert run.power_mw.iloc[[0, -1]].tolist() == pytest.approx([1.2, to_mw], rel=1e-5)
    end = run.iloc[-1]
    cp = Rotor().power_coefficient(end.speed_rpm * np.pi / 30 * 35.5 / wind_ms, end.pitch_deg)
    assert 0.5 * 1.225 * SWEPT_M2 * cp * wind_ms**3 / 1e6 == pytest.approx(to_mw, rel=1e-5)


def test_a_released_rotor_nears_its_best_speed_with_the_time_constant_of_the_linearised_shaft():
    power_w, best_speed = 0.5 * 1.225 * SWEPT_M2 * 0.48 * 8**3, 8.1 * 8 / 35.5
    run = Rotor(pitch_lag_s=0.01).follow(0.55, 2.3, wind_ms=8, seconds=120)
    assert run.power_mw.iloc[-1] == pytest.approx(power_w / 1e6, rel=1e-4)
    short = run.speed_rpm.iloc[-1] - run.speed_rpm
    time_constant = 2.5e6 * best_speed**2 / (3 * power_w)  # dCp/dλ is 0 at the peak
    assert 10 / np.log(short.iloc[100] / short.iloc[150]) == pytest.approx(time_constant, rel=5e-3)


def test_a_blade_beyond_the_betz_limit_is_refused():
    with pytest.raises(InputError, match="16/27"):
        Rotor(coefficients=(1, 116, 0.4, 5, 21, 0)).power_mw(8)


def test_the_pump_at_rated_power_has_its_rated_slip_and_flow():
    end = MotorPump().follow(1.0, 1.5).iloc[-1]
    assert end.tolist() == pytest.approx([1.5, 2970, 0.8 * 1.5e6 / (9810 * 655)], rel=1e-6)


def test_half_the_speed_takes_an_eighth_of_the_power():
    run = MotorPump(rated_slip=1e-4).follow(1.5, 1.5 / 8, seconds=30)
    assert run.power_mw.iloc[-1] == pytest.approx(1.5 / 8, rel=1e-5)
    assert run.speed_rpm.iloc[-1] == pytest.approx(1500, rel=1e-4)


def test_at_its_torque_limit_the_pump_gathers_speed_along_a_tanh():
    run = MotorPump(ramp_s=0).follow(0.1, 1.5, seconds=0.8)
    top = 0.99 * np.sqrt(1.5)  # where the pump would take all of the torque
    expected = top * np.tanh(1.5 * run.index / (2 * top) + np.arctanh(run.speed_rpm.iloc[0] / 3000 / top))
    assert run.speed_rpm.to_numpy() / 3000 == pytest.approx(expected, rel=1e-6)


def test_within_its_torque_limit_the_pump_solves_the_riccati_equation():
    run = MotorPump(ramp_s=0).follow(1.49, 1.5, seconds=0.1)
    low, high = sorted(np.roots([1 / 0.99**2, 100, -100]))  # 2·dω/dt = 100·(1 − ω) − (ω/0.99)²
    first = run.speed_rpm.iloc[0] / 3000
    decay = (first - high) / (first - low) * np.exp(-(high - low) / (2 * 0.99**2) * run.index.to_numpy())
    assert run.speed_rpm.to_numpy() / 3000 == pytest.approx((high - low * decay) / (1 - decay), abs=1e-8)


def test_the_drive_ramps_at_its_rate():
    run = MotorPump(ramp_s=30).follow(0.3, 1.5, seconds=6)
    assert (run.speed_rpm.iloc[500] - run.speed_rpm.iloc[200]) / 3 == pytest.approx(3000 / 30, rel=0.02)


def test_the_water_starting_time_by_hand():
    # 2 m³/s through 0.50265 m² is 3.9789 m/s.
    assert Pelton().water_starting_time_s(11.32) == pytest.approx(3000 * 3.9789 / (9.81 * 655), rel=1e-4)


def test_a_sudden_opening_first_takes_away_twice_what_it_will_give():
    pelton = Pelton(servo_s=1e-6)
    run, water_s = pelton.move_gate(8, 9).iloc[1:], pelton.water_starting_time_s(8)
    assert run.power_mw.to_numpy() == pytest.approx(8 + 1 - 3 * np.exp(-2 * run.index / water_s), abs=1e-4)
    assert run.power_mw.iloc[0] < 6.1
    assert np.interp(8, run.power_mw, run.index) == pytest.approx(water_s / 2 * np.log(3), rel=1e-3)


@pytest.mark.parametrize("change_mw", [1, -2])
def test_the_servo_and_the_water_column_give_two_exponentials(change_mw):
    run = Pelton().move_gate(8, 8 + change_mw)
    time, tw, tg = run.index.to_numpy(), Pelton().water_starting_time_s(8), 0.5
    step = 1 - (tg + tw) / (tg - tw / 2) * np.exp(-time / tg) + 1.5 * tw / (tg - tw / 2) * np.exp(-2 * time / tw)
    assert run.power_mw.to_numpy() == pytest.approx(8 + change_mw * step, abs=1e-6)
    assert (run.power_mw.iloc[10] - 8) * change_mw < 0


def test_the_governed_turbine_matches_its_transfer_function():
    run, tw = Pelton().follow(6, 7), Pelton().water_starting_time_s(6)
    s = np.poly1d([1, 0])
    forward, lags = (2.5 * s + 0.35) * (1 - tw * s), s * (1 + 0.5 * s) * (1 + tw / 2 * s)
    closed = (lags * (12 * s + 1) + forward).coeffs
    assert run.power_mw.to_numpy() == pytest.approx(6 + signal.step((forward.coeffs, closed), T=run.index)[1], abs=1e-6)
    speed = 1 - signal.step((lags.coeffs, closed), T=run.index)[1] / 11.32
    assert run.speed.to_numpy() == pytest.approx(speed, abs=1e-7)
    assert run.power_mw.min() < 6


def test_the_governor_restores_the_speed_and_loses_the_angle_that_its_integral_needs():
    run = Pelton().follow(6, 7, seconds=150)
    assert (run.power_mw.iloc[-1], run.speed.iloc[-1]) == pytest.approx((7, 1), abs=1e-5)
    assert np.trapezoid(1 - run.speed, run.index) == pytest.approx(1 / 11.32 / 0.35, rel=1e-3)


def test_the_gate_stops_when_fully_open():
    run = Pelton().follow(9, 11.2, seconds=300)
    assert run.gate.max() == pytest.approx(1, abs=1e-6)
    assert run.power_mw.iloc[-1] == pytest.approx(11.2, abs=1e-4)


def test_a_turbine_that_stalls_is_not_reported_as_following():
    with pytest.raises(InputError, match="loses the turbine"):
        Pelton(inertia_s=0.3).follow(5, 11)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Pelton().follow(0, 5), "above 0"),
        (lambda: Pelton().move_gate(5, 12), "at most 11.32 MW"),
        (lambda: MotorPump().follow(1, float("nan")), "not nan"),
        (lambda: MotorPump().follow(1, 1.2, seconds=0), "seconds"),
        (lambda: MotorPump(max_torque=0.9), "max_torque"),
        (lambda: Rotor().follow(1, 2, wind_ms=40), "not at 40"),
        (lambda: Rotor().power_coefficient(0), "above 0"),
    ],
)
def test_what_the_models_do_not_cover_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
