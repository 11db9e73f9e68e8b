"""The driver for a home-built board, which may carry the IMU, motors, gimbals and outputs on one port."""

import math
from collections.abc import Sequence

from gyrostat.hal.drivers.channels import DeviceClock, GimbalChannel, MassChannel, MotorChannel, OutputChannel
from gyrostat.hal.drivers.codecs import link
from gyrostat.hal.drivers.codecs.link import Feature, Info, Kind, Message, MotorMode, Refusal, State, Status
from gyrostat.hal.drivers.diagnose import no_answer
from gyrostat.hal.drivers.driver import SerialDriver, Wiring
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import FAR_NS, NS_PER_S, Commands, Readings

# Opening a serial port restarts an Arduino, and any byte then keeps a Mega's bootloader from starting the sketch.
_BOOT_SILENCE_S = 2.0
_TRIES = 8  # of a request before the loop; a network may lose several
_CLOCK_WRAP_US, _SEQUENCE_WRAP = 2**32, 2**16
_COAST = (MotorMode.COAST, 0.0)
_REFUSALS: dict[int, str] = {
    Refusal.UNKNOWN_KIND: "it does not know the request",
    Refusal.WRONG_LENGTH: "wrong length",
    Refusal.BAD_VALUE: "a value is out of range",
}
_FEATURES = {
    Feature.IMU: "an IMU",
    Feature.MAGNETOMETER: "a magnetometer",
    Feature.TORQUE: "torque commands",
    Feature.SPEED: "speed commands",
    Feature.DUTY: "duty commands",
}
_LATE_TICK = 1.5  # periods for which a valve stays fully open, so that it does not shut before a late command
_TOO_LATE = (Refusal.OUT_OF_ORDER, Refusal.STALE)  # a network does this to any request now and then


def _refusal(reply: Message) -> int | None:
    return int.from_bytes(reply.body[:1]) if reply.kind == Kind.REFUSED else None


def _refused(cause: int) -> DeviceError:
    reason = _REFUSALS.get(cause, "no known cause")
    return DeviceError(f"the board refused a request ({reason}); check its firmware against docs/link.md")


def _finite(values: Sequence[float]) -> bool:
    return bool(values) and math.isfinite(sum(values))


class LinkDriver(SerialDriver):
    latches = True
    fault_meaning = "its firmware says what that means"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._decoder = link.Decoder()
        self._info = Info(Feature(0), 0, 0, "")
        self._layout = link.StateLayout(self._info)
        self._clock = DeviceClock()
        self._sequence = self._time_us = self._unusable = self._board_bad_frames = 0
        self._answered = self._board_time_us = 0  # of the newest reply
        self._dated = wiring.networked  # requests then say how old they are, and the board refuses stale ones
        self._last: State | None = None
        self._imu_stamp_ns = -FAR_NS
        self._armed = self._asked = False
        self._heard_ns: int | None = None
        self._servos: list[GimbalChannel | MassChannel] = [*wiring.gimbals, *wiring.masses]  # alike to the board
        # Readings that go stale show a silent board. Without any, the driver must notice by itself.
        self._has_readings = bool(wiring.imu or self._servos or any(motor.tachometer for motor in wiring.motors))
        self._medium = "the network" if wiring.networked else "its cable"

    @property
    def bad_frames(self) -> int:
        return self._decoder.bad_frames + self._unusable + self._board_bad_frames

    def _request(self, kind: Kind, body: bytes = b"") -> bytes:
        self._sequence = (self._sequence + 1) % _SEQUENCE_WRAP
        return link.encode(kind, self._sequence, body)

    def _send(self, kind: Kind, body: bytes = b"") -> None:
        self.port.send(self._request(kind, body))
        self._asked = True

    def _send_command(self, body: bytes) -> None:
        if self._dated:
            self._send(Kind.DATED_COMMAND, link.dated(self._board_time_us, body))
        else:
            self._send(Kind.COMMAND, body)

    def _replies(self, data: bytes) -> list[Message]:
        """Those that are newer than any so far. A network can bring a reply twice, or after a later one."""
        replies = []
        for reply in self._decoder.feed(data):
            if reply.kind < Kind.INFO:
                continue  # an adapter's echo of a request
            if reply.version != link.VERSION:
                raise DeviceError(
                    f"the board speaks version {reply.version} of the link, and this is version {link.VERSION}; "
                    "rebuild its firmware with the gs_link.c of this release"
                )
            if (self._sequence - reply.sequence) % _SEQUENCE_WRAP < (self._sequence - self._answered) % _SEQUENCE_WRAP:
                replies.append(reply)
                if _refusal(reply) not in _TOO_LATE:  # else the true reply may follow this one, which is to a copy
                    self._answered = reply.sequence
        return replies

    def _ask(self, kind: Kind, body: bytes = b"", tries: int = _TRIES) -> Message | None:
        def answers(data: bytes) -> list[Message]:
            return [reply for reply in self._replies(data) if reply.sequence == self._sequence]

        return self.port.ask(self._request(kind, body), answers, tries=tries)

    def _state_in(self, reply: Message | None) -> State | None:
        if reply and (cause := _refusal(reply)) is not None and cause not in _TOO_LATE:
            raise _refused(cause)
        if reply is None or reply.kind != Kind.STATE:
            return None
        if state := self._layout.parse(reply.body):
            self._board_time_us = state.time_us
        else:
            self._unusable += 1
        return state

    def open(self) -> str:
        self.port.open()
        if not self.wiring.port.startswith("udp:"):  # a bridge opens its serial port for each connection
            self.port.drain(_BOOT_SILENCE_S)
        return self.identify()

    def identify(self) -> str:
        reply = self._ask(Kind.HELLO)
        info = link.parse_info(reply.body) if reply and reply.kind == Kind.INFO else None
        if info is None:
            raise no_answer(self.port, "link")
        self._info, self._layout = info, link.StateLayout(info)
        self._check_wiring()
        command = self._at_rest() if self.wiring.moves else b""
        command = link.dated(0, command) if command and self._dated else command
        self.cycle_bytes = 2 * len(link.encode(Kind.POLL, 0)) + len(command) + self._layout.size
        return f"{info.name or 'unnamed board'}, link version {link.VERSION}"

    def _check_wiring(self) -> None:
        wiring, info = self.wiring, self._info
        for channels, count, kind in (
            (wiring.motors, info.motors, "motor"),
            (self._servos, info.gimbals, "gimbal"),
            (wiring.outputs, info.outputs, "output"),
        ):
            for channel in channels:
                if not 1 <= (channel.id or 0) <= count:
                    raise DeviceError(
                        f"{channel.name} has id {channel.id}, but the board has {count} {kind} channels, counted "
                        "from 1; correct the id in the rig file, or the firmware"
                    )
        needs = [(f"{m.name} needs", self._feature(m)) for m in wiring.motors]
        if wiring.imu:
            needs.append(("the rig file names", Feature.IMU))
            needs += [("the rig file names", Feature.MAGNETOMETER)] * wiring.imu.magnetometer
        for reason, feature in needs:
            if feature not in info.features:
                raise DeviceError(
                    f"{reason} {_FEATURES[feature]}, which the board does not offer; "
                    "correct the rig file, or the features in its firmware"
                )

    def _feature(self, motor: MotorChannel) -> Feature:
        return Feature.DUTY if motor.by_duty else Feature.SPEED if motor.by_speed else Feature.TORQUE

    def ping(self) -> bool:
        return self._ask(Kind.POLL, tries=1) is not None

    def _arm_with_date(self, body: bytes) -> State | None:
        """Each try needs a new date. Firmware that knows no dates clears `_dated`."""
        for _ in range(_TRIES):
            if self._state_in(self._ask(Kind.POLL)) is None:
                break
            reply = self._ask(Kind.DATED_ARM, link.dated(self._board_time_us, body), tries=1)
            if reply and _refusal(reply) == Refusal.UNKNOWN_KIND:
                self._dated = False
                self.advice.append(
                    "its firmware cannot tell how old a command is, so it may obey one that the network has held up; "
                    "rebuild it with the gs_link.c of this release"
                )
                break
            if state := self._state_in(reply):
                return state
        return None

    def arm(self) -> None:
        timeout_ms = round(self.wiring.watchdog_s * 1000)
        self._armed = True
        state = self._arm_with_date(link.arm_body(timeout_ms)) if self._dated else None
        if not self._dated:
            state = self._state_in(self._ask(Kind.ARM, link.arm_body(timeout_ms)))
        if state is None:
            raise DeviceError(f"the board did not answer the request to arm in time; check {self._medium}")
        self._check_status(state)
        if state.timeout_ms != timeout_ms:
            raise DeviceError(f"the board set a timeout of {state.timeout_ms} ms, not {timeout_ms}; fix its firmware")

    def _at_rest(self) -> bytes:
        return link.command_body([_COAST] * self._info.motors, [0.0] * self._info.gimbals, [0.0] * self._info.outputs)

    def enable(self) -> None:
        self._send_command(self._at_rest())

    def write(self, commands: Commands, now_ns: int) -> None:
        motors, rates = [_COAST] * self._info.motors, [0.0] * self._info.gimbals
        for motor in self.wiring.motors:
            motors[(motor.id or 1) - 1] = self._motor_command(motor, commands)
        for gimbal in self._servos:
            rates[(gimbal.id or 1) - 1] = gimbal.rate(commands)
        outputs = [0.0] * self._info.outputs
        for output in self.wiring.outputs:
            outputs[(output.id or 1) - 1] = self._output(output, commands)
        self._send_command(link.command_body(motors, rates, outputs))

    def _output(self, output: OutputChannel, commands: Commands) -> float:
        share = output.share(commands)
        return (share if share < 1 else _LATE_TICK) / self.wiring.rate_hz if output.valve else share

    def _motor_command(self, motor: MotorChannel, commands: Commands) -> tuple[MotorMode, float]:
        if motor.coasts(commands):
            return _COAST
        if motor.by_duty:
            return MotorMode.DUTY, motor.duty(commands)
        if motor.by_speed:
            return MotorMode.SPEED, motor.speed(commands)
        return MotorMode.TORQUE, motor.torque(commands)

    def poll(self, now_ns: int) -> None:
        if not self._asked:  # every request is answered with the state
            self._send(Kind.POLL)
        self._asked = False

    def stop(self) -> None:
        self._armed = self.driving = False
        self._send(Kind.STOP)

    def close(self) -> None:
        try:
            if self._armed:  # armed but never enabled: it must not be left ready for anyone's command
                self.stop()
        finally:
            super().close()

    def read(self, readings: Readings, now_ns: int) -> None:
        if states := list(filter(None, map(self._state_in, self._replies(self.port.receive())))):
            self._heard_ns = now_ns
            self._report(states[-1], readings, now_ns)
            self._check_status(states[-1])
        elif self.driving and self._heard_ns is not None and not self._has_readings:
            silent_s = (now_ns - self._heard_ns) / NS_PER_S
            if silent_s > self.watchdog_s:
                raise DeviceError(f"silent for {silent_s:.2f} s; check {self._medium} and its power")

    def _check_status(self, state: State) -> None:
        if not self._armed:
            return
        self.driving = state.status == Status.DRIVING
        if state.status == Status.FAULT:
            raise DeviceError(f"the board reports fault {state.fault}; {self.fault_meaning}")
        if state.status == Status.TIMED_OUT:
            raise DeviceError(f"the board's command timeout has fired; check {self._medium} and the computer's load")
        if state.status not in (Status.READY, Status.DRIVING):
            raise DeviceError("the board is no longer armed, so it has restarted; check its supply")

    def _speed(self, state: State, motor: MotorChannel) -> float:
        return state.motor_speeds[(motor.id or 1) - 1]

    def _report(self, state: State, readings: Readings, now_ns: int) -> None:
        last, self._last = self._last, state
        if last:
            self._time_us += (state.time_us - last.time_us + 2**31) % _CLOCK_WRAP_US - 2**31
            self._board_bad_frames += max(0, state.bad_frames - last.bad_frames)
        stamp_ns = self._clock.stamp(1000 * self._time_us, now_ns)
        imu = self.wiring.imu
        if imu and _finite(state.imu[:6]) and (last is None or state.imu_time_us != last.imu_time_us):
            # A sample taken just after the board read its clock for the reply has no age.
            age_us = max(0, (state.time_us - state.imu_time_us + 2**31) % _CLOCK_WRAP_US - 2**31)
            self._imu_stamp_ns = max(stamp_ns - 1000 * age_us, self._imu_stamp_ns + 1)
            mag = state.imu[6:] if _finite(state.imu[6:]) else None
            imu.report(readings, self._imu_stamp_ns, state.imu[:3], state.imu[3:6], mag)
        for motor in self.wiring.motors:
            if motor.tachometer and math.isfinite(speed := self._speed(state, motor)):
                motor.report(readings, stamp_ns, speed)
        for gimbal in self._servos:
            motion = state.gimbal_angles[(gimbal.id or 1) - 1], state.gimbal_rates[(gimbal.id or 1) - 1]
            if _finite(motion):
                gimbal.report(readings, stamp_ns, *motion)
