"""A rotor on its shaft and support: its motion, and the loads on its sensors."""

from __future__ import annotations

import cmath
import math
from random import Random
from typing import get_args

from simulators.truth import ModeTruth, RotorTruth
from simulators.truth.physics import RotorSignal
from simulators.world.curves import Curves, interpolate
from simulators.world.power import Servo

SIGNALS: tuple[str, ...] = (*get_args(RotorSignal), "wake")
"""`wake` is the steady thrust coefficient."""
RPM = 30 / math.pi
_FIERCEST_GUST = 3.0
MOST_CT = 1.2
"""The greatest thrust coefficient that a wake carries."""
_CREEP = 5e-4  # rad/s, below which the shaft sticks


class _Mode:
    """A damped oscillator, as the real part of a turning and shrinking number."""

    def __init__(self, truth: ModeTruth, dt: float) -> None:
        omega = 2 * math.pi * truth.frequency
        self.pole = cmath.exp(complex(-truth.damping * omega, omega) * dt)
        self.share = truth.share
        # A uniform draw of width 1 has a variance of 1/12.
        self.buffet = truth.buffet * math.sqrt(12 * 2 * (1 - abs(self.pole) ** 2))
        self.motion = 0j


class Rotor:
    """Speed and torque are positive the way that the flow turns it."""

    def __init__(self, truth: RotorTruth, density: float, dt: float, random: Random) -> None:
        self.truth = truth
        self.servo = Servo()
        self.bladed = True
        self.speed = 0.0
        self.angle = 0.0
        self.generated = 0.0
        self.extra = dict.fromkeys(SIGNALS[:3], 0.0)
        """Loads put straight on the sensors, such as a snag."""
        self.peak_torque = self.peak_thrust = self.peak_speed = 0.0
        self._dt = dt
        self._random = random.random
        self._curves = Curves(truth.curves)
        self._half_rho_area = 0.5 * density * truth.area
        self._tare_speeds = [speed for speed, _ in truth.tare_drag]
        self._tare_factors = [drag / speed**2 for speed, drag in truth.tare_drag]
        self._modes = [_Mode(mode, dt) for mode in truth.modes]
        self._shedding_phase = 0.0
        self._load = 0.0

    def step(
        self,
        steady: float,
        unsteady: float,
        gust: float,
        water_acceleration: float,
        acceleration: float,
    ) -> tuple[float, ...]:
        """Move on a step in an inflow of three parts, and return the values of SIGNALS.

        Waves and currents change the tip-speed ratio. Turbulence, `gust`, leaves Cp and Ct as they
        are: power follows the cube of the whole inflow, and thrust its square.
        """
        truth, extra = self.truth, self.extra
        inflow = steady + unsteady
        whole = inflow + gust
        pressure = whole * abs(whole)
        flow_torque = rotor_thrust = load = ct = side = lift = 0.0
        if pressure:
            angle = self.angle + self.speed * self._dt
            tsr = self.speed * truth.radius / inflow if inflow > 0 else 0.0
            cq, ct = self._curves.at(tsr, steady) if self.bladed else (0.0, 0.0)
            ripple = truth.ripple * math.cos(truth.blades * angle)
            force = (
                self._half_rho_area * pressure * (1 + ripple + truth.imbalance * math.cos(angle))
            )
            rotor_thrust = force * ct
            # Blades that meet the flow backwards only drag.
            if inflow > 0:
                flow_torque = force * truth.radius * cq * min(abs(whole) / inflow, _FIERCEST_GUST)
            side = truth.imbalance * rotor_thrust * math.sin(angle)
            lift = truth.imbalance * rotor_thrust * math.cos(angle)
            self._shedding_phase += truth.strouhal * inflow / truth.shedding_diameter * self._dt
            shedding = truth.shedding * math.sin(2 * math.pi * self._shedding_phase)
            tare = interpolate(abs(steady), self._tare_speeds, self._tare_factors) * pressure
            load = rotor_thrust + tare * (1 + shedding)
            side += tare * shedding
        load += truth.mass * acceleration + self.bladed * truth.wave_mass * water_acceleration
        thrust = load + self._ringing(load) + extra["thrust"]
        torque = self._turn(flow_torque) + extra["torque"]
        if abs(thrust) > self.peak_thrust:
            self.peak_thrust = abs(thrust)
        if abs(torque) > self.peak_torque:
            self.peak_torque = abs(torque)
        rotor_thrust += extra["rotor_thrust"]
        power = torque * self.speed * truth.efficiency
        turning = math.degrees(self.angle), self.speed * RPM
        return thrust, rotor_thrust, torque, *turning, whole, power, side, lift, min(ct, MOST_CT)

    def _ringing(self, load: float) -> float:
        change, self._load = load - self._load, load
        total = 0j
        for mode in self._modes:
            kick = mode.buffet * load * (self._random() - 0.5) - mode.share * change
            mode.motion = mode.motion * mode.pole + kick
            total += mode.motion
        return total.real

    def _turn(self, flow_torque: float) -> float:
        """Move the shaft on, and return the torque through the sensor."""
        truth, servo, dt, was = self.truth, self.servo, self._dt, self.speed
        inertia = truth.inertia + servo.inertia
        motor = servo.step(was, inertia, dt)
        dry = max(truth.friction.constant + servo.friction, 0.0)
        viscous = truth.friction.per_rpm * was * RPM
        free = was + (flow_torque + motor - viscous) / inertia * dt
        # Dry friction can stop the shaft but not turn it back.
        grip = dry / inertia * dt
        if abs(free) > grip + _CREEP:
            sliding = math.copysign(1.0, free)
            self.speed = free - sliding * grip
        else:
            # At rest it is the gear that holds, and the sensor reads the flow's torque.
            sliding = self.speed = 0.0
        self.angle += 0.5 * (was + self.speed) * dt
        self.generated = -motor * was - servo.loss * motor * motor
        if abs(self.speed) > self.peak_speed:
            self.peak_speed = abs(self.speed)
        friction = truth.friction.constant * sliding + viscous
        return flow_torque - friction - truth.inertia * (self.speed - was) / dt
