"""What the drivers on a CAN bus share. One driver serves every node of its bus."""

from collections.abc import Callable, Iterable

from gyrostat.hal.drivers.codecs import can
from gyrostat.hal.drivers.codecs.can import Frame
from gyrostat.hal.drivers.driver import SerialDriver, Wiring
from gyrostat.hal.errors import DeviceError

_BITS_PER_BYTE = 10  # as a link's budget counts them


class CanDriver(SerialDriver):
    latches = half_duplex = True

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._errors = 0

    @property
    def bad_frames(self) -> int:
        return self._errors

    def _budget(self, sizes: Iterable[float]) -> None:
        """From the data bytes of each frame of one tick."""
        self.cycle_bytes = round(sum(map(can.frame_bits, sizes)) / _BITS_PER_BYTE)

    def _send(self, *frames: Frame) -> None:
        self.port.send(can.pack(frames))

    def _decode(self, records: bytes) -> list[Frame]:
        frames = can.unpack(records)
        self._errors += sum(frame.id == can.ERROR for frame in frames)
        return frames

    def _collect(self, duration_s: float) -> list[Frame]:
        """All that comes in that time."""
        frames: list[Frame] = []

        def keep(records: bytes) -> list[None]:
            frames.extend(self._decode(records))
            return []

        self.port.wait(keep, duration_s)
        return frames

    def _ask(self, request: Frame, is_reply: Callable[[Frame], bool], tries: int = 3) -> Frame | None:
        return self.port.ask(can.pack([request]), lambda records: filter(is_reply, self._decode(records)), tries=tries)

    def _not_found(self, kind: str, node: int, present: Iterable[int]) -> DeviceError:
        if others := ", ".join(map(str, sorted(set(present)))):
            return DeviceError(f"no {kind} with node id {node} answers, only {others}; correct the id in the rig file")
        return DeviceError(
            f"no {kind} answers; check its power, the two 120 Ω terminators, and that its bit rate is "
            f"{self.wiring.baud} (baud in the rig file)"
        )

    def _refusal(self, cause: str) -> str:
        full = "; the adapter's queue has overflowed, so on SocketCAN raise its txqueuelen to 100"
        return cause + full * bool(self.port.dropped)
