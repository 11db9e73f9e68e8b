"""VectorNav VN-100. Its settings are changed in memory only, so a power cycle restores its own."""

import math

from gyrostat.hal.drivers.channels import DeviceClock, mean
from gyrostat.hal.drivers.codecs import vn100
from gyrostat.hal.drivers.diagnose import no_answer
from gyrostat.hal.drivers.driver import SerialDriver, Wiring
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Readings

_TIME_AND_RAW_IMU, _SOLUTION, _RAW_MAG = 0x0201, 0x1010, 0x0002
_TESLA_PER_GAUSS = 1e-4
_NOT_TRACKING = 3
_BAUD_TOO_LOW = 0x0C
_RESETS = (0x01, 0x0A)
_GARBLED = (0x02, 0x03)


def _to_enu(x: float, y: float, z: float, w: float) -> list[float]:
    """From scalar last and North-East-Down, which is half a turn about north-east from East-North-Up."""
    return [math.sqrt(0.5) * part for part in (-x - y, w + z, w - z, y - x)]


class Vn100Driver(SerialDriver):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        assert wiring.imu is not None
        self._imu = wiring.imu
        self._decoder = vn100.Decoder()
        self._clock = DeviceClock()
        self._device_ns = 0
        self._masks = {vn100.COMMON: _TIME_AND_RAW_IMU | (_SOLUTION if self._imu.onboard_attitude else 0)}
        if self._imu.magnetometer:
            self._masks[vn100.IMU] = _RAW_MAG
        self._divisor = max(1, int(vn100.SAMPLE_RATE_HZ / (self._imu.rate_hz or wiring.rate_hz)))
        self._bytes_per_s = vn100.packet_size(self._masks) * vn100.SAMPLE_RATE_HZ / self._divisor
        self.cycle_bytes = math.ceil(self._bytes_per_s / wiring.rate_hz)

    @property
    def bad_frames(self) -> int:
        return self._decoder.bad_frames

    def _ask(self, body: str, tries: int = 3) -> vn100.Line | None:
        """The reply to a command, or an error reply."""
        name, _, fields = body.partition(",")
        register = fields.partition(",")[0].lstrip("0")

        def answers(line: vn100.Line) -> bool:
            if line.error is not None:
                return line.error not in _GARBLED
            return line.command == name and "".join(line.fields[:1]).lstrip("0") == register

        def replies(data: bytes) -> list[vn100.Line]:
            return [line for line in self._decoder.feed(data) if isinstance(line, vn100.Line) and answers(line)]

        return self.port.ask(vn100.command(body), replies, tries=tries)

    def _command(self, body: str) -> str:
        reply = self._ask(body)
        if reply is None:
            raise DeviceError(f"the VN-100 did not answer ${body}; check its cable")
        if reply.error == _BAUD_TOO_LOW:
            enough = min((baud for baud in vn100.BAUDS if baud >= 20 * self._bytes_per_s), default=921600)
            raise DeviceError(
                f"{self.port.baud} baud is too low for {self._bytes_per_s:.0f} bytes a second; "
                f"write baud = {enough} and boot_baud = {self.port.baud}, or lower the rate"
            )
        if reply.error is not None:
            raise DeviceError(f"the VN-100 refused ${body}: {vn100.ERRORS.get(reply.error, reply.error)}")
        return ",".join(reply.fields[1:])

    def _find(self) -> None:
        """Pauses the stream, at the rig's baud or else at the one it wakes with."""
        self.port.send(b"\r\n")  # ends whatever half a line it holds
        self.port.drain()
        if self._ask("VNASY,0"):
            return
        if self._imu.boot_baud:
            self.port.set_baud(self._imu.boot_baud)
            if self._ask("VNASY,0"):
                self._command(f"VNWRG,05,{self.wiring.baud}")
                self.port.drain()
                self.port.set_baud(self.wiring.baud)
                return
            self.port.set_baud(self.wiring.baud)
        raise no_answer(self.port, "vn100")

    def identify(self) -> str:
        self._find()
        self.port.drain()
        model = self._command("VNRRG,01")
        if not model.startswith("VN-100"):
            raise DeviceError(f"wrong device: this is a {model[:40]}, not a VN-100; correct the port in the rig file")
        identity = f"{model}, serial number {self._command('VNRRG,03')}, firmware {self._command('VNRRG,04')}"
        for quiet in ("VNWRG,06,0", "VNWRG,76,0,0,00", "VNWRG,77,0,0,00"):
            self._command(quiet)
        self._command(f"VNWRG,75,{vn100.binary_output(self._imu.output_port, self._divisor, self._masks)}")
        self._command("VNASY,1")
        self._decoder.bad_frames = 0
        return identity

    def ping(self) -> bool:
        return self._ask("VNRRG,01", tries=1) is not None

    def read(self, readings: Readings, now_ns: int) -> None:
        packets = []
        for frame in self._decoder.feed(self.port.receive()):
            if isinstance(frame, vn100.Line):
                if frame.error in _RESETS:
                    raise DeviceError(f"the VN-100 reports a {vn100.ERRORS[frame.error]}; check its supply")
                self._decoder.bad_frames += frame.error is not None
            elif "raw_accel_gyro" in frame and "time_ns" in frame:
                packets.append(frame)
        if not packets:
            return
        newest = packets[-1]
        last_ns, self._device_ns = self._device_ns, int(newest["time_ns"][0])
        if self._device_ns < last_ns:
            raise DeviceError("the VN-100 has restarted; check its supply")
        stamp_ns = self._clock.stamp(self._device_ns, now_ns)
        raw = mean([packet["raw_accel_gyro"] for packet in packets])
        mag = [_TESLA_PER_GAUSS * part for part in newest["raw_mag"]] if "raw_mag" in newest else None
        self._imu.report(readings, stamp_ns, raw[3:], raw[:3], mag)
        if "quaternion" in newest and int(newest["status"][0]) & 3 != _NOT_TRACKING:
            self._imu.report_attitude(readings, stamp_ns, _to_enu(*newest["quaternion"]))
