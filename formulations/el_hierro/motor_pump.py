"""An induction motor on a frequency drive, turning a centrifugal pump."""

from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from hydromod.formulations.el_hierro.dynamics import check_set_points, integrate
from hydromod.spec import Array, Efficiency, NonNegative, OpenFraction, Positive, Spec


class MotorPump(Spec):
    """One pump set. Speeds are shares of the rated synchronous speed, and torques of the rated torque.

        pump torque   (ω / ωn)²                   ωn = 1 − rated_slip
        motor torque  (ωs − ω) / rated_slip       within ±max_torque; the drive sets ωs
        2H · dω/dt = motor torque − pump torque
        P = rated_mw · motor torque · ωs

    The flow is what the pump's shaft power lifts at constant efficiency. The model has no head curve, so it does not
    know the speed below which a real pump stops delivering.
    """

    rated_mw: Positive = 1.5
    """Electrical."""
    rated_rpm: Positive = 3000.0
    """The synchronous speed at the grid's frequency."""
    rated_slip: OpenFraction = 0.01
    max_torque: Annotated[Positive, Field(gt=1)] = 1.5
    inertia_s: Positive = 1.0
    """H: the energy of the spinning mass over the rated power."""
    ramp_s: NonNegative = 30.0
    """How long the drive would take from standstill to rated speed. With 0 its frequency steps."""
    efficiency: Efficiency = 0.8
    """From wire to water, at rated power."""
    head_m: Positive = 655.0

    def follow(self, from_mw: float, to_mw: float, seconds: float = 15.0) -> pd.DataFrame:
        """The set, after its set point steps at time 0."""
        check_set_points(self.rated_mw, from_mw, to_mw)
        first_speed, last_speed = self._steady_speed(from_mw), self._steady_speed(to_mw)
        first, last = self._synchronous(first_speed), self._synchronous(last_speed)

        def drive(time: ArrayLike) -> Array:
            reach = np.divide(time, self.ramp_s) if self.ramp_s else np.inf
            return np.asarray(first + np.clip(last - first, -reach, reach))

        def motor_torque(time: ArrayLike, speed: Array) -> Array:
            return np.clip((drive(time) - speed) / self.rated_slip, -self.max_torque, self.max_torque)

        def slopes(time: float, state: Array) -> list[float]:
            return list((motor_torque(time, state) - self._pump_torque(state)) / (2 * self.inertia_s))

        times, speed = integrate(slopes, [first_speed], seconds)
        rated_m3s = self.efficiency * self.rated_mw / (0.00981 * self.head_m)
        columns = {
            "power_mw": self.rated_mw * motor_torque(times, speed) * drive(times),
            "speed_rpm": self.rated_rpm * speed,
            "flow_m3s": rated_m3s * (speed / (1 - self.rated_slip)) ** 3,
        }
        return pd.DataFrame(columns, pd.Index(times, name="seconds"))

    def _pump_torque(self, speed: ArrayLike) -> Array:
        return (np.asarray(speed) / (1 - self.rated_slip)) ** 2

    def _synchronous(self, speed: float) -> float:
        """The drive's speed that holds the pump at this one."""
        return float(speed + self.rated_slip * self._pump_torque(speed))

    def _steady_speed(self, power_mw: float) -> float:
        from scipy.optimize import brentq

        share = power_mw / self.rated_mw
        return brentq(lambda speed: self._pump_torque(speed) * self._synchronous(speed) - share, 0, 1, xtol=1e-14)
