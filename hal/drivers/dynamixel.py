"""Dynamixel X-series servos on one bus, in velocity mode: CMG gimbals and balance masses."""

import math

from gyrostat.hal.drivers.channels import GimbalChannel, MassChannel
from gyrostat.hal.drivers.codecs import dynamixel as dxl
from gyrostat.hal.drivers.diagnose import no_answer
from gyrostat.hal.drivers.driver import Enabling, SerialDriver, Wiring, bit_names
from gyrostat.hal.drivers.port import LATE_REPLY_S
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Commands, Readings

_MODELS = {1020: "XM430-W350", 1030: "XM430-W210", 1060: "XL430-W250", 1200: "XL330-M288"}
_X_SERIES = range(1000, 1400)
_FIRST_WITH_WATCHDOG = 38
_GARBLED = 3
_BROADCAST_PING_S = 0.8  # servos answer in the order of their ids, about 3 ms apart, up to id 252
_HEALTH_EVERY = 10  # ticks
_BLOCK_END = dxl.PRESENT_POSITION.address + dxl.PRESENT_POSITION.size
# Every poll reads up to the position, so the length of a reply tells where it began.
_BLOCK_STARTS = (dxl.PRESENT_VELOCITY.address, dxl.BUS_WATCHDOG.address, dxl.TORQUE_ENABLE.address)


class _Servo:
    def __init__(self, channel: GimbalChannel | MassChannel) -> None:
        self.channel = channel
        self.firmware = self.limit = 0
        self.torque_on = False
        self.turns: int | None = None
        self._carry = 0.0

    def steps(self, rate: float) -> int:
        """One step is 1.4°/s. The rounding error is carried to the next tick, so the angle does not drift."""
        wanted = max(-self.limit, min(self.limit, rate / dxl.RATE_STEP + self._carry))
        steps = round(wanted) if rate else 0
        self._carry = wanted - steps
        return steps

    def angle(self, position: int) -> float:
        """A servo forgets whole turns at power-up. Without gears, the turn nearest the expected start is taken."""
        angle, gimbal = position * math.tau / dxl.COUNTS_PER_TURN, self.channel
        if isinstance(gimbal, MassChannel):
            return angle
        if self.turns is None:
            expected = gimbal.zero + gimbal.initial * gimbal.ratio
            self.turns = round((expected - angle) / math.tau) if abs(gimbal.ratio) <= 1 else 0
        return angle + self.turns * math.tau


class DynamixelDriver(SerialDriver):
    latches = half_duplex = True

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._servos = {servo.channel.id or 0: servo for servo in map(_Servo, wiring.gimbals + wiring.masses)}
        self._decoder = dxl.Decoder()
        self._requests = [dxl.sync_read(self._servos, dxl.Register(at, _BLOCK_END - at)) for at in _BLOCK_STARTS]
        self._watchdog_steps = int(wiring.watchdog_s / dxl.WATCHDOG_STEP_S + 1e-9)
        self.watchdog_s = self._watchdog_steps * dxl.WATCHDOG_STEP_S
        self._enabling = Enabling()
        self._polls = self._asked_ns = 0
        self.cycle_bytes = 28 + (25 + 3) * len(self._servos)  # 3: a tenth of the longer reply with the watchdog in it

    @property
    def bad_frames(self) -> int:
        return self._decoder.bad_frames

    def _ask(self, servo: int, request: bytes, size: int, tries: int = 3) -> dxl.Status | None:
        def replies(data: bytes) -> list[dxl.Status]:
            statuses = (each for each in self._decoder.statuses(data) if each.id == servo and each.error != _GARBLED)
            return [status for status in statuses if len(status.data) == size or status.error & ~dxl.ALERT]

        return self.port.ask(request, replies, tries=tries)

    def _get(self, servo: int, register: dxl.Register) -> int:
        status = self._ask(servo, dxl.read(servo, register), register.size)
        if status is None or len(status.data) != register.size:
            raise DeviceError(f"servo {servo} does not answer reads; set its Status Return Level to 2")
        return register.unpack(status.data, register.address)

    def _set(self, servo: int, register: dxl.Register, value: int) -> None:
        status = self._ask(servo, dxl.write(servo, register, value), 0)
        if status is None:
            raise DeviceError(f"servo {servo} does not answer writes; set its Status Return Level to 2")
        if error := status.error & ~dxl.ALERT:
            raise DeviceError(
                f"servo {servo} refused {value} at address {register.address}: {dxl.ERRORS.get(error, error)}; "
                "check it with Dynamixel Wizard"
            )

    def _not_found(self, servo: int) -> DeviceError:
        present: set[int] = set()

        def collect(data: bytes) -> list[None]:
            present.update(status.id for status in self._decoder.statuses(data))
            return []

        self.port.ask(dxl.packet(dxl.BROADCAST, dxl.PING), collect, timeout_s=_BROADCAST_PING_S, tries=1)
        if not present:
            return no_answer(self.port, "dynamixel")
        return DeviceError(
            f"no servo with id {servo} answers, only {', '.join(map(str, sorted(present)))}; "
            "correct the id in the rig file, or check that servo's cable and baud"
        )

    def identify(self) -> str:
        found, self.cycle_delay_s = [], 0.0
        for number, servo in self._servos.items():
            if (status := self._ask(number, dxl.packet(number, dxl.PING), 3)) is None or len(status.data) != 3:
                raise self._not_found(number)
            model, servo.firmware = int.from_bytes(status.data[:2], "little"), status.data[2]
            if model not in _X_SERIES:
                raise DeviceError(f"wrong device: servo {number} is model {model}; only the X series is supported")
            self.cycle_delay_s += self._get(number, dxl.RETURN_DELAY) * dxl.RETURN_DELAY_STEP_S
            found.append(f"id {number}: {_MODELS.get(model, f'model {model}')}, firmware {servo.firmware}")
        return "Dynamixel " + "; ".join(found)

    def ping(self) -> bool:
        number = next(iter(self._servos))
        return self._ask(number, dxl.packet(number, dxl.PING), 3, tries=1) is not None

    def _check_fitness(self, number: int, servo: _Servo) -> None:
        if servo.firmware < _FIRST_WITH_WATCHDOG:
            raise DeviceError(f"servo {number} has no bus watchdog; update its firmware to 38 or later")
        if errors := bit_names(self._get(number, dxl.HARDWARE_ERROR), dxl.HARDWARE_ERRORS):
            raise DeviceError(f"servo {number} has a hardware error ({errors}); put that right and restart it")
        servo.limit = self._get(number, dxl.VELOCITY_LIMIT)
        needed = servo.channel.max_rate * abs(servo.channel.ratio) / dxl.RATE_STEP
        if servo.limit + 1 < needed < math.inf:  # a goal over the limit would be dropped without a word
            key = "air_bearing.mass.speed_m_s" if isinstance(servo.channel, MassChannel) else "cmg.max_rate_rad_s"
            raise DeviceError(
                f"servo {number} has a Velocity Limit of {servo.limit}, but the scenario needs {math.ceil(needed)}; "
                f"raise it with Dynamixel Wizard, or lower {key}"
            )

    def arm(self) -> None:
        self.port.drain()
        for number, servo in self._servos.items():
            self._check_fitness(number, servo)
        for number, servo in self._servos.items():
            self._set(number, dxl.TORQUE_ENABLE, 0)
            if self._get(number, dxl.OPERATING_MODE) != dxl.VELOCITY_MODE:  # it is in EEPROM, which wears
                self._set(number, dxl.OPERATING_MODE, dxl.VELOCITY_MODE)
            self._set(number, dxl.BUS_WATCHDOG, 0)  # clears an earlier trip
            self._set(number, dxl.PROFILE_ACCELERATION, 0)
            self._set(number, dxl.GOAL_VELOCITY, 0)
            self._set(number, dxl.BUS_WATCHDOG, self._watchdog_steps)
            servo.turns = None

    def _set_all(self, register: dxl.Register, value: int) -> None:
        self.port.send(dxl.sync_write(register, dict.fromkeys(self._servos, value)))

    def enable(self) -> None:
        self._enabling.requested = True
        self._set_all(dxl.TORQUE_ENABLE, 1)

    def write(self, commands: Commands, now_ns: int) -> None:
        if self.driving:
            goals = {number: servo.steps(servo.channel.rate(commands)) for number, servo in self._servos.items()}
            self.port.send(dxl.sync_write(dxl.GOAL_VELOCITY, goals))
        elif self._enabling.ask_again(now_ns, "the servos do not switch their torque on; check their supply"):
            self.enable()

    def stop(self) -> None:
        self.driving = self._enabling.requested = False
        self._set_all(dxl.GOAL_VELOCITY, 0)

    def release(self) -> None:
        """A mass stays held, since its weight could slide it."""
        if gimbals := [gimbal.id or 0 for gimbal in self.wiring.gimbals]:
            self.port.drain(LATE_REPLY_S)
            self.port.send(dxl.sync_write(dxl.TORQUE_ENABLE, dict.fromkeys(gimbals, 0)))

    def poll(self, now_ns: int) -> None:
        block = 0
        if self._enabling.requested and self._polls % _HEALTH_EVERY == 0:
            block = 1 if self.driving else 2
        self._polls += 1
        self._asked_ns = now_ns
        self.port.send(self._requests[block])

    def read(self, readings: Readings, now_ns: int) -> None:
        for status in self._decoder.statuses(self.port.receive()):
            start, servo = _BLOCK_END - len(status.data), self._servos.get(status.id)
            if servo is None or start not in _BLOCK_STARTS or status.error & ~dxl.ALERT:
                self._decoder.bad_frames += 1
                continue
            angle = servo.angle(dxl.PRESENT_POSITION.unpack(status.data, start))
            rate = dxl.PRESENT_VELOCITY.unpack(status.data, start) * dxl.RATE_STEP
            servo.channel.report(readings, self._asked_ns, angle, rate)
            if self._enabling.requested:
                self._check(servo, status, start)

    def _check(self, servo: _Servo, status: dxl.Status, start: int) -> None:
        if status.error & dxl.ALERT:
            raise DeviceError(f"servo {status.id} has a hardware error")
        if start <= dxl.BUS_WATCHDOG.address:
            watchdog = dxl.BUS_WATCHDOG.unpack(status.data, start)
            if watchdog != self._watchdog_steps:
                what = "has restarted; check its supply" if watchdog == 0 else "was stopped by its watchdog"
                raise DeviceError(f"servo {status.id} {what}")
        if start == dxl.TORQUE_ENABLE.address:
            servo.torque_on = bool(dxl.TORQUE_ENABLE.unpack(status.data, start))
            self.driving = all(each.torque_on for each in self._servos.values())

    def explain(self) -> str:
        self.port.drain(LATE_REPLY_S)
        errors = {number: self._get(number, dxl.HARDWARE_ERROR) for number in self._servos}
        return "; ".join(f"servo {n}: {bit_names(bits, dxl.HARDWARE_ERRORS)}" for n, bits in errors.items() if bits)
