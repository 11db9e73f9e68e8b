"""Decides which samples are sound. Each fitted sensor, and each unit's feedback, has a channel."""

from collections.abc import Mapping
from dataclasses import dataclass

from gyrostat.flight.actuators.unit_model import Feedback
from gyrostat.flight.protection.limits import FEEDBACK, Limits, SensorLimits, Watches
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.ports import NS_PER_S, Readings
from gyrostat.hal.sensors import Sensor
from gyrostat.native import ffi, lib, structs

_RULES = {
    "changing_after": 5,  # changing samples in a row show that a value does not repeat by chance
    "stuck_after": 3,  # repeats, however slow the sensor
    "believed_after": 3,  # outliers in a row are a real step
    "rounding": 1e-9,  # a smaller relative change is not noise
    "absurd": 1e9,  # in any SI unit here; the square of such a value is still finite
    "quaternion_tolerance": 0.1,  # of its length
}
_SPARE_AGE_S = 0.1  # on top of twice the healthy age: the pause of a busy computer
# How long a real sensor's coarse steps can repeat on a still body.
_STUCK_S = {"gyro": 0.25, "mag": 1.0}
_USUAL_STUCK_S = 0.5
_RELATIVE_STEPS = {"mag": 0.2}  # motors change the field by a share of its strength
# A body that has once outrun its model may do so again, and dropping good gyro samples would then upset the loop.
_LEARNING = 10
_NUTATION = 1.0  # a free body's rate changes by less than this share of itself in each radian that it turns
_ROUNDING_S = 1e-6  # of a time stamp
_TURN_MARGIN = 1.25  # for the gyro's own errors
_TURN_MEMORY = 4  # maximum ages: a late sample shows an earlier, perhaps faster, turn


@dataclass(frozen=True)
class Channel:
    reading: str
    name: str  # in messages
    core: structs.gs_channel
    unsound: structs.gs_watch  # `core.trouble` says how
    lost: structs.gs_watch
    unit: int | None = None  # the wheel or CMG whose feedback it is, from 0
    number: int | None = None  # among the sensors of its kind, from 0, if there are several


def _place(readings: Readings, feedback: Feedback, unit: int) -> dict[str, object]:
    record = getattr(readings, feedback.reading)
    value = getattr(record, feedback.field) + unit
    place = {"stamp_ns": record.stamp_ns + unit, "valid": record.valid + unit, "value": value}
    return place | ({"rate": record.rate + unit} if hasattr(record, "rate") else {})


class Screen:
    def __init__(
        self,
        core: structs.gs_screen,
        vehicle: Vehicle,
        raw: Readings,
        limits: Limits,
        feedbacks: list[Feedback],
        watches: Watches,
    ) -> None:
        self._core, self._vehicle, self._limits, self._watches = core, vehicle, limits, watches
        self._readings = {"raw": raw, "screened": vehicle.frames.readings}
        self._table = ffi.new("gs_channel[]", len(limits.fitted) + vehicle.units * len(feedbacks))
        for name, value in (_RULES | self._readings | {"channel": self._table}).items():
            setattr(core, name, value)
        self.channels: list[Channel] = []
        for sensor in limits.fitted:
            self._add_sensor(sensor, limits.sensors[sensor.reading])
        for unit in range(vehicle.units):
            for feedback in feedbacks:
                settings = {"size": 1, "step": feedback.step, "step_rate": feedback.step_rate}
                name = f"the feedback of {feedback.noun} {unit + 1}"
                places = {side: _place(each, feedback, unit) for side, each in self._readings.items()}
                self._add(feedback.reading, name, limits.sensors[FEEDBACK], settings | places, unit=unit)

    def channel(self, reading: str, unit: int | None = None) -> Channel | None:
        return next((each for each in self.channels if (each.reading, each.unit) == (reading, unit)), None)

    def _add_sensor(self, sensor: Sensor, limits: SensorLimits) -> None:
        kind, size = sensor.kind, len(sensor.kind.parts)
        halved = 0.5 if size == 4 else 1.0  # the distance between quaternions is half the angle
        settings: dict[str, object] = {
            **{side: sensor.place(readings) for side, readings in self._readings.items()},
            "size": size,
            "judged": kind.fault_unit is not None,
            "may_pause": kind.may_pause,
            "stuck_ns": round(_STUCK_S.get(kind.reading, _USUAL_STUCK_S) * NS_PER_S),
            "noiseless": not limits.noise,
            "step": halved * limits.jump,
            "relative_step": _RELATIVE_STEPS.get(kind.reading, 0.0),
        }
        if kind.reading == "gyro":
            vehicle = self._vehicle
            least_inertia = float(vehicle.starting_inertia.diagonal().min())
            settings["step_rate"] = vehicle.most_torque / least_inertia
            settings["turn_step"] = 0.0 if vehicle.core.hinged else _NUTATION
            settings["learning"] = _LEARNING
        elif settings["judged"]:
            settings["turn_step"] = halved * _TURN_MARGIN
            if not kind.unit:  # an attitude or a direction, which turns unseen while the bias hides the body's rate
                settings["step_rate"] = halved * self._limits.gyro_bias
        if rest := limits.quiet:
            times_s = rest.cycle_s, rest.settle_s - _ROUNDING_S, rest.off_s + _ROUNDING_S
            names = "cycle_ns", "quiet_from_ns", "quiet_until_ns"
            settings |= {name: round(each * NS_PER_S) for name, each in zip(names, times_s, strict=True)}
        self._add(sensor.reading, sensor.title, limits, settings, number=sensor.number and sensor.number - 1)

    def _add(
        self,
        reading: str,
        name: str,
        limits: SensorLimits,
        settings: Mapping[str, object],
        unit: int | None = None,
        number: int | None = None,
    ) -> None:
        tick_s, index = self._limits.tick_s, self._core.channels
        max_age_ns = round((_SPARE_AGE_S + 2 * max(limits.age_s, tick_s)) * NS_PER_S)
        ages = {"max_age_ns": max_age_ns, "turn_memory_ns": _TURN_MEMORY * max_age_ns}
        self._table[index] = {"judged": True, **settings, **ages}
        self._core.channels += 1
        core = self._table[index]
        if core.judged:
            timeout_s = max(limits.timeout_s, 2 * tick_s)
            unsound, lost = self._watches.add((core, "trouble"), 0), self._watches.add((core, "missing"), 0, timeout_s)
            # This one asks for a look when silent turns to late.
            self._watches.add((core, "trouble"), lib.GS_SAMPLE_SILENT, 0, 0)
            self.channels.append(Channel(reading, name, core, unsound, lost, unit, number))
