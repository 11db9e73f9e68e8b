"""A driver of your own, for a wheel controller that speaks in lines of text.

In the rig file:  driver = "text_wheel.py:TextWheel"

    ID        answers  WHEEL <version>
    W <ms>    answers  OK, and from then on cuts the torque after <ms> without a T
    T <N m>   sets the torque
    S         answers  S <rpm> <1 if the timeout has cut the torque, else 0>
"""

import math
import re

from gyrostat.hal.drivers import Commands, DeviceError, Readings, SerialDriver, Wiring


class TextWheel(SerialDriver):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        [self.wheel] = wiring.motors  # applies the rig file's sign, gear ratio and limits
        if self.wheel.by_speed:
            raise DeviceError("this controller takes torques only")
        self.pending = b""
        self.asked_ns = 0
        self.cycle_bytes = 28  # for `bed probe`

    def lines(self, data: bytes) -> list[bytes]:
        *lines, rest = (self.pending + data).split(b"\n")
        self.pending = rest[-100:]
        return lines

    def identify(self) -> str:
        reply = self.port.ask(b"ID\n", self.lines)
        if reply is None or not reply.startswith(b"WHEEL"):
            raise DeviceError("no wheel controller answers; check the port and the baud")
        return reply.decode(errors="replace")

    def arm(self) -> None:
        self.port.drain()
        if self.port.ask(b"W %d\n" % (1000 * self.wiring.watchdog_s), self.lines) != b"OK":
            raise DeviceError("it does not take a command timeout; update its firmware")

    def write(self, commands: Commands, now_ns: int) -> None:
        self.port.send(b"T %.5f\n" % self.wheel.torque(commands))

    def stop(self) -> None:
        self.port.send(b"T 0\n")

    def poll(self, now_ns: int) -> None:
        self.asked_ns = now_ns
        self.port.send(b"S\n")

    def read(self, readings: Readings, now_ns: int) -> None:
        for line in self.lines(self.port.receive()):
            if reply := re.fullmatch(rb"S (-?\d+\.?\d*) ([01])", line):
                self.wheel.report(readings, self.asked_ns, float(reply[1]) * math.tau / 60)
                if self.driving and reply[2] == b"1":
                    raise DeviceError("its timeout has cut the torque")
