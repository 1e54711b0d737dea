"""A Pelton turbine on its penstock, with a gate servo and a speed governor."""

import numpy as np
import pandas as pd

from hydromod.errors import InputError
from hydromod.formulations.el_hierro.dynamics import check_set_points, integrate
from hydromod.spec import Array, NonNegative, Positive, Spec

GRAVITY = 9.81
STALLED = 0.5  # the departure from rated speed at which a run is given up


class Pelton(Spec):
    """The four groups as one machine. Powers, the gate G and the speed error Δω are shares of their rated values.

        governor  G* = G0 − (Kp + Ki/s) · Δω           within 0 and 1
        servo     G  = G* / (1 + Tg·s)
        turbine   Pm = G · (1 − Tw·s) / (1 + Tw·s/2)   Tw = L·U / (g·H)
        shaft     2H·s·Δω = Pm − Pe − D·Δω

    Opening the gate first lowers the power, for the head falls until the water has gathered speed. The model is
    linear about the flow before the change, so it is for small changes.
    """

    rated_mw: Positive = 11.32
    rated_m3s: Positive = 2.0
    head_m: Positive = 655.0
    penstock_length_m: Positive = 3000.0
    penstock_diameter_m: Positive = 0.8
    servo_s: Positive = 0.5
    """Tg."""
    inertia_s: Positive = 6.0
    """H of the shaft: the energy of runner, generator and flywheel over the rated power."""
    damping: NonNegative = 1.0
    """D."""
    proportional_gain: Positive = 2.5
    integral_gain_per_s: Positive = 0.35

    def water_starting_time_s(self, power_mw: float) -> float:
        """Tw at the flow that gives this power."""
        water_ms = self.rated_m3s * power_mw / self.rated_mw / (np.pi * self.penstock_diameter_m**2 / 4)
        return self.penstock_length_m * water_ms / (GRAVITY * self.head_m)

    def move_gate(self, from_mw: float, to_mw: float, seconds: float = 10.0) -> pd.DataFrame:
        """The turbine without its governor: at time 0 the servo is sent to the opening that will give `to_mw`."""
        check_set_points(self.rated_mw, from_mw, to_mw)
        water_s = self.water_starting_time_s(from_mw)

        def slopes(_: float, state: Array) -> tuple[float, float]:
            return self._gate_and_flow_slopes(to_mw / self.rated_mw, state[0], state[1], water_s)

        return self._frame(*integrate(slopes, [from_mw / self.rated_mw] * 2, seconds))

    def follow(self, from_mw: float, to_mw: float, seconds: float = 60.0) -> pd.DataFrame:
        """The governed turbine, after the power that its generator delivers steps at time 0."""
        check_set_points(self.rated_mw, from_mw, to_mw)
        water_s, first, load = self.water_starting_time_s(from_mw), from_mw / self.rated_mw, to_mw / self.rated_mw

        def slopes(time: float, state: Array) -> tuple[float, ...]:
            gate, flow, speed_error, integral = state
            if abs(speed_error) > STALLED:
                cause = f"the governor loses the turbine {time:.0f} s after a step to {to_mw:g} MW"
                raise InputError(f"{cause}: it cannot hold the speed. Try a smaller step")
            asked = integral - self.proportional_gain * speed_error
            allowed = min(max(asked, 0), 1)
            return (
                *self._gate_and_flow_slopes(allowed, gate, flow, water_s),
                (3 * flow - 2 * gate - load - self.damping * speed_error) / (2 * self.inertia_s),
                # The second term keeps the integral from winding up while the gate is at a stop.
                -self.integral_gain_per_s * speed_error + (allowed - asked) / self.servo_s,
            )

        times, gate, flow, speed_error, _ = integrate(slopes, [first, first, 0, first], seconds)
        return self._frame(times, gate, flow).assign(speed=1 + speed_error)

    def _gate_and_flow_slopes(self, wanted: float, gate: float, flow: float, water_s: float) -> tuple[float, float]:
        return (wanted - gate) / self.servo_s, (gate - flow) / (water_s / 2)

    def _frame(self, times: Array, gate: Array, flow: Array) -> pd.DataFrame:
        # (1 − Tw·s) / (1 + Tw·s/2) is 3 / (1 + Tw·s/2) − 2, and the flow is the gate through that lag.
        columns = {"power_mw": self.rated_mw * (3 * flow - 2 * gate), "gate": gate, "flow_m3s": self.rated_m3s * flow}
        return pd.DataFrame(columns, pd.Index(times, name="seconds"))
