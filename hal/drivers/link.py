"""The driver for a home-built board, which may carry the IMU, motors and gimbals on one port."""

import math
from collections.abc import Sequence

from gyrostat.hal.drivers.channels import DeviceClock, MotorChannel
from gyrostat.hal.drivers.codecs import link
from gyrostat.hal.drivers.codecs.link import Feature, Info, Kind, Message, MotorMode, State, Status
from gyrostat.hal.drivers.diagnose import no_answer
from gyrostat.hal.drivers.driver import SerialDriver, Wiring
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Commands, Readings

_BOOT_TRIES = 10  # opening the port restarts an Arduino, whose boot loader then takes up to two seconds
_CLOCK_WRAP_US = 2**32
_COAST = (MotorMode.COAST, 0.0)
_REFUSALS = {2: "it does not know the request", 3: "wrong length", 4: "a value is out of range", 5: "out of order"}


def _finite(values: Sequence[float]) -> bool:
    return bool(values) and math.isfinite(sum(values))


class LinkDriver(SerialDriver):
    latches = True

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._decoder = link.Decoder()
        self._info = Info(Feature(0), 0, 0, "")
        self._layout = link.StateLayout(self._info)
        self._clock = DeviceClock()
        self._sequence = self._time_us = self._unusable = self._board_bad_frames = 0
        self._last: State | None = None
        self._imu_stamp_ns = -(2**62)
        self._armed = self._asked = False

    @property
    def bad_frames(self) -> int:
        return self._decoder.bad_frames + self._unusable + self._board_bad_frames

    def _request(self, kind: Kind, body: bytes = b"") -> bytes:
        self._sequence = (self._sequence + 1) % 2**16
        return link.encode(kind, self._sequence, body)

    def _send(self, kind: Kind, body: bytes = b"") -> None:
        self.port.send(self._request(kind, body))
        self._asked = True

    def _replies(self, data: bytes) -> list[Message]:
        replies = [message for message in self._decoder.feed(data) if message.kind >= 0x80]  # the rest is an echo
        for reply in replies:
            if reply.version != link.VERSION:
                raise DeviceError(
                    f"the board speaks version {reply.version} of the link, and this is version {link.VERSION}; "
                    "rebuild its firmware with the gs_link.c of this release"
                )
            if reply.kind == Kind.REFUSED:
                cause = _REFUSALS.get(int.from_bytes(reply.body[:1]), "no known cause")
                raise DeviceError(f"the board refused a request ({cause}); check its firmware against docs/link.md")
        return replies

    def _ask(self, kind: Kind, body: bytes = b"", tries: int = 3) -> Message | None:
        def answers(data: bytes) -> list[Message]:
            return [reply for reply in self._replies(data) if reply.sequence == self._sequence]

        return self.port.ask(self._request(kind, body), answers, tries=tries)

    def identify(self) -> str:
        reply = self._ask(Kind.HELLO, tries=_BOOT_TRIES)
        info = link.parse_info(reply.body) if reply and reply.kind == Kind.INFO else None
        if info is None:
            raise no_answer(self.port, "link")
        self._info, self._layout = info, link.StateLayout(info)
        self._check_wiring()
        command = self._at_rest() if self.wiring.moves else b""
        self.cycle_bytes = 2 * len(link.encode(Kind.POLL, 0)) + len(command) + self._layout.size
        return f"{info.name or 'unnamed board'}, link version {link.VERSION}"

    def _check_wiring(self) -> None:
        wiring, info = self.wiring, self._info
        for channels, count, kind in ((wiring.motors, info.motors, "motor"), (wiring.gimbals, info.gimbals, "gimbal")):
            for channel in channels:
                if not 1 <= (channel.id or 0) <= count:
                    raise DeviceError(
                        f"{channel.name} has id {channel.id}, but the board has {count} {kind} channels, counted "
                        "from 1; correct the id in the rig file, or the firmware"
                    )
        needs = [(f"{m.name} needs", Feature.SPEED if m.by_speed else Feature.TORQUE) for m in wiring.motors]
        if wiring.imu:
            needs.append(("the rig file names", Feature.IMU))
            needs += [("the rig file names", Feature.MAGNETOMETER)] * wiring.imu.magnetometer
        for reason, feature in needs:
            if feature not in info.features:
                what = {Feature.IMU: "an IMU", Feature.MAGNETOMETER: "a magnetometer", Feature.SPEED: "speed commands"}
                raise DeviceError(
                    f"{reason} {what.get(feature, 'torque commands')}, which the board does not offer; "
                    "correct the rig file, or the features in its firmware"
                )

    def ping(self) -> bool:
        return self._ask(Kind.POLL, tries=1) is not None

    def arm(self) -> None:
        timeout_ms = round(self.wiring.watchdog_s * 1000)
        self._armed = True
        reply = self._ask(Kind.ARM, link.arm_body(timeout_ms))
        state = self._layout.parse(reply.body) if reply else None
        if state is None:
            raise DeviceError("the board did not answer the request to arm; check its cable")
        self._check_status(state)
        if state.timeout_ms != timeout_ms:
            raise DeviceError(f"the board set a timeout of {state.timeout_ms} ms, not {timeout_ms}; fix its firmware")

    def _at_rest(self) -> bytes:
        return link.command_body([_COAST] * self._info.motors, [0.0] * self._info.gimbals)

    def enable(self) -> None:
        self._send(Kind.COMMAND, self._at_rest())

    def write(self, commands: Commands, now_ns: int) -> None:
        motors, rates = [_COAST] * self._info.motors, [0.0] * self._info.gimbals
        for motor in self.wiring.motors:
            motors[(motor.id or 1) - 1] = self._motor_command(motor, commands)
        for gimbal in self.wiring.gimbals:
            rates[(gimbal.id or 1) - 1] = gimbal.rate(commands)
        self._send(Kind.COMMAND, link.command_body(motors, rates))

    @staticmethod
    def _motor_command(motor: MotorChannel, commands: Commands) -> tuple[MotorMode, float]:
        if motor.coasts(commands):
            return _COAST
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
        replies = [reply for reply in self._replies(self.port.receive()) if reply.kind == Kind.STATE]
        states = [state for reply in replies if (state := self._layout.parse(reply.body))]
        self._unusable += len(replies) - len(states)
        if states:
            self._report(states[-1], readings, now_ns)
            self._check_status(states[-1])

    def _check_status(self, state: State) -> None:
        if not self._armed:
            return
        self.driving = state.status == Status.DRIVING
        if state.status == Status.FAULT:
            raise DeviceError(f"the board reports fault {state.fault}; its firmware says what that means")
        if state.status == Status.TIMED_OUT:
            raise DeviceError("the board's command timeout has fired; check its cable and the computer's load")
        if state.status not in (Status.READY, Status.DRIVING):
            raise DeviceError("the board is no longer armed, so it has restarted; check its supply")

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
            if math.isfinite(speed := state.motor_speeds[(motor.id or 1) - 1]):
                motor.report(readings, stamp_ns, speed)
        for gimbal in self.wiring.gimbals:
            motion = state.gimbal_angles[(gimbal.id or 1) - 1], state.gimbal_rates[(gimbal.id or 1) - 1]
            if _finite(motion):
                gimbal.report(readings, stamp_ns, *motion)
