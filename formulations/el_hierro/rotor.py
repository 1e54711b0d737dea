"""A variable-speed, pitch-regulated wind turbine."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydromod.errors import InputError
from hydromod.formulations.el_hierro.dynamics import check_set_points, integrate
from hydromod.spec import Array, NonNegative, Positive, Spec

GENERIC_BLADE = (0.5176, 116.0, 0.4, 5.0, 21.0, 0.0068)
BETZ_LIMIT = 16 / 27
FEATHERED_DEG = 90.0


class Rotor(Spec):
    """The power that a rotor takes from the wind. The defaults have the size of an Enercon E-70 and a generic blade.

        P = ½ · ρ · A · Cp(λ, β) · v³                       λ = ω·R / v
        Cp = c1 · (c2·x − c3·β − c4) · exp(−c5·x) + c6·λ    x = 1 / (λ + 0.08·β) − 0.035 / (β³ + 1)
        J · dω/dt = P/ω − k·ω²

    The generator's torque k·ω² holds the rotor at its best λ. The pitch β, in degrees, sheds what is not wanted.
    """

    rated_mw: Positive = 2.3
    diameter_m: Positive = 71.0
    air_kg_per_m3: Positive = 1.225
    cut_in_ms: Positive = 2.5
    cut_out_ms: Positive = 28.0
    coefficients: tuple[Positive, Positive, Positive, NonNegative, Positive, NonNegative] = GENERIC_BLADE
    """c1 to c6."""
    inertia_kg_m2: Positive = 2.5e6
    pitch_lag_s: Positive = 1.0
    """The time constant of the pitch drive."""

    def power_coefficient(self, tip_speed_ratio: ArrayLike, pitch_deg: ArrayLike = 0.0) -> Array:
        """Cp(λ, β). It is negative where the blades brake the rotor."""
        c1, c2, c3, c4, c5, c6 = self.coefficients
        ratio, pitch = np.asarray(tip_speed_ratio, dtype=float), np.asarray(pitch_deg, dtype=float)
        if not ((ratio > 0).all() and (pitch >= 0).all()):
            raise InputError("Cp needs a tip speed ratio above 0 and a pitch of at least 0")
        x = 1 / (ratio + 0.08 * pitch) - 0.035 / (pitch**3 + 1)
        return c1 * (c2 * x - c3 * pitch - c4) * np.exp(-c5 * x) + c6 * ratio

    @cached_property
    def best(self) -> tuple[float, float]:
        """The tip speed ratio at which Cp is greatest, and that Cp."""
        from scipy.optimize import minimize_scalar

        peak = minimize_scalar(lambda ratio: -self.power_coefficient(ratio), bounds=(1, 20), options={"xatol": 1e-9})
        if not 0 < -peak.fun <= BETZ_LIMIT:
            raise InputError(f"the coefficients give a greatest Cp of {-peak.fun:.3g}. No rotor passes 16/27")
        return float(peak.x), float(-peak.fun)

    def power_mw(self, speed_ms: ArrayLike) -> Array:
        """The steady power at each wind speed."""
        speed = np.asarray(speed_ms, dtype=float)
        stopped = (speed < self.cut_in_ms) | (speed > self.cut_out_ms)
        return np.where(stopped, 0.0, np.minimum(self.best[1] * self._wind_w(speed) / 1e6, self.rated_mw))

    def power_curve(self) -> list[tuple[float, float]]:
        """Points (m/s, MW) for the `power_curve` of a wind component."""
        rated_ms = (1e6 * self.rated_mw / (self.best[1] * self._wind_w(1.0))) ** (1 / 3)
        top_ms = np.clip(rated_ms, self.cut_in_ms, self.cut_out_ms)
        speeds = np.unique([*np.linspace(self.cut_in_ms, top_ms, 41), self.cut_out_ms])
        return list(zip(speeds.tolist(), self.power_mw(speeds).tolist(), strict=True))

    def follow(self, from_mw: float, to_mw: float, wind_ms: float, seconds: float = 30.0) -> pd.DataFrame:
        """The turbine in a steady wind, after its set point steps at time 0. It gives no more than the wind allows."""
        check_set_points(self.rated_mw, from_mw, to_mw)
        if not self.cut_in_ms <= wind_ms <= self.cut_out_ms:
            raise InputError(f"the rotor runs from {self.cut_in_ms:g} to {self.cut_out_ms:g} m/s, not at {wind_ms:g}")
        wanted_pitch = self._steady(to_mw, wind_ms)[1]

        def slopes(_: float, state: Array) -> tuple[float, float]:
            speed, pitch = state
            net_torque = self._captured_w(speed, max(pitch, 0), wind_ms) / speed - self._k * speed**2
            return net_torque / self.inertia_kg_m2, (wanted_pitch - pitch) / self.pitch_lag_s

        times, speed, pitch = integrate(slopes, self._steady(from_mw, wind_ms), seconds)
        columns = {"power_mw": self._k * speed**3 / 1e6, "speed_rpm": speed * 30 / np.pi, "pitch_deg": pitch}
        return pd.DataFrame(columns, pd.Index(times, name="seconds"))

    def _wind_w(self, speed_ms: ArrayLike) -> Array:
        return 0.5 * self.air_kg_per_m3 * np.pi * (self.diameter_m / 2) ** 2 * np.asarray(speed_ms) ** 3

    def _captured_w(self, speed: float, pitch_deg: float, wind_ms: float) -> float:
        return float(self._wind_w(wind_ms) * self.power_coefficient(speed * self.diameter_m / 2 / wind_ms, pitch_deg))

    @cached_property
    def _k(self) -> float:
        ratio, coefficient = self.best
        return float(coefficient * self._wind_w(self.diameter_m / 2 / ratio))

    def _steady(self, power_mw: float, wind_ms: float) -> tuple[float, float]:
        """The speed in rad/s and the pitch at which the turbine gives this power, or all that it can."""
        from scipy.optimize import brentq

        power_w = 1e6 * min(power_mw, float(self.power_mw(wind_ms)))
        speed = (power_w / self._k) ** (1 / 3)

        def excess_w(pitch_deg: float) -> float:
            return self._captured_w(speed, pitch_deg, wind_ms) - power_w

        if excess_w(0) <= 1e-9 * power_w:
            return speed, 0.0
        if excess_w(FEATHERED_DEG) > 0:
            raise InputError(f"no pitch brings the rotor down to {power_mw:g} MW at {wind_ms:g} m/s")
        return speed, brentq(excess_w, 0, FEATHERED_DEG)
