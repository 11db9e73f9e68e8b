"""ODrive over its ASCII protocol, for wheels and CMG rotors. Nothing is saved to the drive's flash."""

import math

from gyrostat.hal.drivers.channels import MotorChannel
from gyrostat.hal.drivers.codecs import odrive
from gyrostat.hal.drivers.diagnose import no_answer
from gyrostat.hal.drivers.driver import Enabling, SerialDriver, Wiring, bit_names
from gyrostat.hal.drivers.port import LATE_REPLY_S
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Commands, Readings

_STATE_EVERY, _SUPPLY_EVERY = 5, 50  # ticks
SPEED_MARGIN = 1.1  # the drive tapers its torque near vel_limit, so that is set above the top speed
_REGEN_LIMIT = "config.dc_max_negative_current"
_NEXT_TO_NO_REGEN_A = 0.1  # the factory's limit is a tenth of this
_BRAKING_SHARE = 0.9  # of the limit on regeneration; the rest is for an error in the torque constant
_BRAKING_LAG_S, _BRAKING_LAG_TICKS = 0.1, 4  # the longer is the time constant, which keeps a late speed reading stable
_CAUGHT_UP = 0.01  # of a rotor's top speed


class RotorBrake:
    """A rotor is slowed by torque. The drive's speed loop would answer each step with a spike that can trip it."""

    def __init__(self) -> None:
        self.measured = self._commanded = 0.0  # of the shaft, in rad/s

    def torque(self, motor: MotorChannel, wanted: float, supply_w: float, rate_hz: float) -> float | None:
        """None if the speed loop may have this tick's command. `supply_w` is the motor's share of the drive's limit."""
        speed, before, self._commanded = self.measured, self._commanded, wanted
        power = min(supply_w, motor.max_regen_power)
        excess = abs(speed) - abs(wanted)
        slowing = abs(wanted) < abs(before) or excess > _CAUGHT_UP * motor.max_speed * abs(motor.ratio)
        if motor.inertia is None or math.isinf(power) or not (slowing and speed):
            return None
        lag_s = max(_BRAKING_LAG_S, _BRAKING_LAG_TICKS / rate_hz)
        torque = min(motor.inertia / motor.ratio**2 * max(excess, 0.0) / lag_s, _BRAKING_SHARE * power / abs(speed))
        return -math.copysign(torque, speed)


class OdriveDriver(SerialDriver):
    """Replies carry no tag, so each kind of request has a reply of its own shape: two numbers for the feedback,
    a whole number for the state, and a fraction for the supply."""

    latches = True

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._motors = {motor.id or 0: motor for motor in wiring.motors}
        self._decoder = odrive.Decoder(checksum=False)
        self._generation = odrive.GENERATIONS[5]
        self._torque_scale = dict.fromkeys(self._motors, 1.0)
        self._enabling = Enabling()
        self._polls = self._asked_ns = 0
        self._speeds: list[float] = []
        self._states: list[float] = []
        self._brakes = {axis: RotorBrake() for axis in self._motors}
        self.cycle_bytes = 63 if len(self._motors) == 1 else 176

    @property
    def bad_frames(self) -> int:
        return self._decoder.bad_frames

    def _lines(self, *texts: str) -> bytes:
        # A line that loses its `*` is obeyed unchecked. Without a space before it, `c 0 0*83` would become 83 N m.
        spaced = (f"{text} " if text[0] in "cvw" else text for text in texts)
        return b"".join(odrive.line(text, self._decoder.checksum) for text in spaced)

    def _get(self, name: str, first: tuple[str, ...] = (), if_unknown: float | None = None) -> float:
        """Reads a property, after the silent commands in `first`."""
        reply = None
        for _ in range(3):
            reply = self.port.ask(self._lines(*first, f"r {name}"), self._decoder.feed, tries=5)
            if reply is None:
                raise DeviceError(f"the ODrive did not answer a read of {name}; check its cable")
            if len(values := odrive.numbers(reply)) == 1:
                return values[0]
            if reply == odrive.UNKNOWN_PROPERTY and if_unknown is not None:
                return if_unknown
            self.port.drain()
        if reply == odrive.NOT_WRITABLE:
            raise DeviceError(
                f"the ODrive answers {reply!r} to a write, so it cannot be switched on; flash firmware 0.5.4 or later"
            )
        raise DeviceError(f"the ODrive answers {reply!r} to {name}; check that its firmware is 0.5.6 or 0.6")

    def _set(self, name: str, value: float, commands: tuple[str, ...] = ()) -> None:
        """By a write, or else by `commands`. Neither draws a reply, so the value is read back."""
        for _ in range(3):
            if math.isclose(self._get(name, commands or (odrive.write(name, value),)), value, rel_tol=1e-3):
                return
            self.port.drain()
        raise DeviceError(f"the ODrive does not take {name} = {value:g}; check it with odrivetool")

    def _version(self) -> tuple[int, ...]:
        self.port.send(odrive.CANCEL_LINE)
        self.port.drain()
        self._decoder = odrive.Decoder(checksum=False)
        if not any(self.ping() for _ in range(3)):
            raise no_answer(self.port, "odrive")
        self.port.drain()
        return tuple(int(self._get(f"fw_version_{part}")) for part in ("major", "minor", "revision"))

    def _choose_decoder(self) -> None:
        """Checksums are documented for 0.5 only, and some of its releases end their replies differently."""
        for decoder in (odrive.Decoder(), odrive.UnterminatedDecoder()):
            self._decoder = decoder
            if any(self.ping() for _ in range(3)):
                return
        self._decoder = odrive.Decoder(checksum=False)
        self.advice.append("this firmware takes no checksums, so a damaged command could be obeyed")

    def identify(self) -> str:
        version = self._version()
        firmware = ".".join(map(str, version))
        if not (0, 5, 2) <= version < (0, 7):
            raise DeviceError(f"ODrive firmware {firmware} is not supported; flash 0.5.6 or a 0.6 release")
        self._generation = odrive.GENERATIONS[version[1]]
        if max(self._motors) >= self._generation.axes:
            raise DeviceError(f"an ODrive with firmware {firmware} has axis 0 only; correct the id in the rig file")
        self._choose_decoder()
        self.port.drain()
        self.supply_v = self._get("vbus_voltage")
        self.max_regen_w = self.supply_v * self._regen_limit()
        for axis, motor in self._motors.items():
            self._check_fitness(axis)
            self._check_motor_type(axis, motor)
        return f"ODrive, firmware {firmware}, {self.supply_v:.1f} V"

    def _check_fitness(self, axis: int) -> None:
        if self._generation is odrive.GENERATIONS[5]:  # 0.5.3 cannot take a state; 0 asks for none, so moves nothing
            self._get(f"axis{axis}.current_state", (odrive.write(f"axis{axis}.requested_state", 0),))
        for setting, value in self._generation.sensorless.items():
            if self._get(name := setting.format(axis), if_unknown=0) == value:
                raise DeviceError(
                    f"{name} is {'on' if value == 1 else 'sensorless'}, so switching the drive on would spin the motor "
                    "with no speed reading; fit an encoder or Hall sensors, and change that with odrivetool"
                )

    def _check_motor_type(self, axis: int, motor: MotorChannel) -> None:
        if self._get(name := self._generation.motor_type.format(axis), if_unknown=0) != odrive.VOLTAGE_MOTOR:
            return
        cause = f"{name} is that of a gimbal motor, which takes a torque as volts"
        limited = math.isfinite(min(self.max_regen_w, motor.max_regen_power))
        if not motor.by_speed or (motor.rotor and limited):
            use = (
                "fit a brake resistor, so that the rotor is not braked by torque"
                if motor.rotor
                else 'set wheels.command = "speed"'
            )
            raise DeviceError(f"{cause}, so its torque would fall with speed; {use}, or use a motor of type 0")
        self.advice.append(f"{cause}, so it brakes when it is told to coast")

    @property
    def _given_regen_limit(self) -> float | None:
        return min(filter(None, (motor.max_regen_current for motor in self._motors.values())), default=None)

    def _regen_limit(self) -> float:
        """The braking current at which the drive trips. A brake resistor takes what the supply cannot."""
        if self._given_regen_limit:
            return self._given_regen_limit
        if self._get(self._generation.brake_resistor, if_unknown=0):
            return math.inf
        if (limit := -self._get(_REGEN_LIMIT)) < _NEXT_TO_NO_REGEN_A:
            self.advice.append(
                "it may return almost no current to its supply, so braking trips it; "
                "with a battery, set max_regen_a, and otherwise fit and enable a brake resistor"
            )
        return max(limit, 0.0)

    def ping(self) -> bool:
        def feedback(data: bytes) -> list[str]:
            return [reply for reply in self._decoder.feed(data) if len(odrive.numbers(reply)) == 2]

        return self.port.ask(self._lines("f 0"), feedback, tries=1) is not None

    def _settings(self) -> dict[str, float]:
        """In the order of writing: the watchdog's timeout comes before its switch."""
        settings: dict[str, float] = {}
        if self._given_regen_limit:
            settings[_REGEN_LIMIT] = -self._given_regen_limit
        for axis, motor in self._motors.items():
            if math.isfinite(top := SPEED_MARGIN * motor.max_speed * abs(motor.ratio) / math.tau):
                settings[f"axis{axis}.controller.config.vel_limit"] = top
            settings[f"axis{axis}.controller.config.input_mode"] = odrive.PASSTHROUGH
            settings[f"axis{axis}.config.watchdog_timeout"] = self.watchdog_s
            settings[f"axis{axis}.config.enable_watchdog"] = 1
        return settings

    def arm(self) -> None:
        self.port.drain()
        for axis, motor in self._motors.items():
            self._set(f"axis{axis}.current_state", odrive.IDLE, self._off(axis))
            if motor.torque_constant:
                believed = self._get(self._generation.torque_constant.format(axis))
                self._torque_scale[axis] = believed / motor.torque_constant
        for name, value in self._settings().items():
            self._set(name, value)

    @staticmethod
    def _off(axis: int) -> tuple[str, ...]:
        return odrive.torque(axis, 0), odrive.write(f"axis{axis}.requested_state", odrive.IDLE)

    def enable(self) -> None:
        # A drive that has restarted since `arm` has lost its watchdog, so the settings are written again.
        settings = [odrive.write(*setting) for setting in self._settings().items()]
        # The zeros feed the watchdog, which has run out while idle, and closed loop would keep old setpoints.
        zeros = [text for axis in self._motors for text in (odrive.velocity(axis, 0), odrive.torque(axis, 0))]
        requests = [odrive.write(f"axis{axis}.requested_state", odrive.CLOSED_LOOP) for axis in self._motors]
        self.port.send(self._lines(*settings, *zeros, "sc", *requests))
        self._enabling.requested = True

    def _setpoint(self, axis: int, motor: MotorChannel, commands: Commands) -> str:
        if not self.driving or motor.coasts(commands):
            return odrive.torque(axis, 0)
        if not motor.by_speed:
            return odrive.torque(axis, motor.torque(commands) * self._torque_scale[axis])
        speed, power = motor.speed(commands), self.max_regen_w / len(self._motors)
        braking = self._brakes[axis].torque(motor, speed, power, self.wiring.rate_hz)
        return odrive.velocity(axis, speed / math.tau) if braking is None else odrive.torque(axis, braking)

    def write(self, commands: Commands, now_ns: int) -> None:
        refusal = "the ODrive does not enter closed loop; calibrate it and look at its errors with odrivetool"
        if not self.driving and self._enabling.ask_again(now_ns, refusal):
            self.enable()
        self.port.send(self._lines(*(self._setpoint(*unit, commands) for unit in self._motors.items())))

    def stop(self) -> None:
        self.driving = self._enabling.requested = False
        self.port.send(self._lines(*(text for axis in self._motors for text in self._off(axis))))

    def poll(self, now_ns: int) -> None:
        requests = [f"f {axis}" for axis in self._motors]
        if len(self._motors) > 1 or self._polls % _STATE_EVERY == 0:
            requests += [f"r axis{axis}.current_state" for axis in self._motors]
        if self._polls % _SUPPLY_EVERY == 1:
            requests.append("r vbus_voltage")
        self._polls += 1
        self._asked_ns = now_ns
        self.port.send(self._lines(*requests))

    def read(self, readings: Readings, now_ns: int) -> None:
        for reply in self._decoder.feed(self.port.receive()):
            match odrive.numbers(reply):
                case (_, speed):
                    if self._states or len(self._speeds) > len(self._motors):
                        self._speeds, self._states = [], []
                    self._speeds.append(speed)
                case (int(state),):
                    self._states.append(state)
                case (supply,):
                    self.supply_v = supply
                case _:
                    self._decoder.bad_frames += 1
            # With two axes only the order tells them apart, so a tick's replies count only if all of them came.
            if len(self._motors) == 1 or len(self._speeds) == len(self._states) == 2:
                speeds, states, self._speeds, self._states = self._speeds, self._states, [], []
                for (axis, motor), speed in zip(self._motors.items(), speeds, strict=False):
                    self._brakes[axis].measured = speed * math.tau
                    motor.report(readings, self._asked_ns, speed * math.tau)
                self._check(states)
            del self._states[3:]

    def _check(self, states: list[float]) -> None:
        if states and self._enabling.requested:
            closed = all(state == odrive.CLOSED_LOOP for state in states)
            if self.driving and not closed:
                raise DeviceError("the ODrive has left closed loop: it tripped or restarted")
            self.driving = closed

    def explain(self) -> str:
        self.port.drain(LATE_REPLY_S)
        found = (
            bit_names(int(self._get(register.format(axis))), names)
            for axis in self._motors
            for register, names in self._generation.errors.items()
        )
        return ", ".join(dict.fromkeys(filter(None, found)))
