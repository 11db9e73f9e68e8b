"""The wire between one device and its port: the time that bytes take, the baud, and any faults."""

import random
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from gyrostat.hal.ports import NS_PER_S
from gyrostat.sim.emulators.device import BITS_PER_BYTE, NETWORK_BAUD, NEVER, NS_PER_MS, Device, Reply
from gyrostat.sim.emulators.ends import End
from gyrostat.sim.emulators.link_faults import LinkFault, damage, garble
from gyrostat.sim.emulators.terminal import PseudoTerminal
from gyrostat.sim.emulators.transit import Transit

BUFFER_BYTES = 4096
MAX_QUEUED_REPLIES = 4096
BAUD_TOLERANCE = 0.03
_MOST_DATAGRAMS = 256  # read in one go
# A device sees bytes up to this long before the last of them is in, which saves waking for each message.
# Its replies still leave at the right time.
EARLY_NS = 4 * NS_PER_MS


def _agree(baud: int, other: int) -> bool:
    return abs(baud - other) <= BAUD_TOLERANCE * baud


class Line:
    """`end` is a path for a pseudo-terminal, or any other end. `name` seeds the faults."""

    def __init__(
        self, end: Path | End, device: Device, faults: Sequence[LinkFault] = (), seed: int = 0, name: str = ""
    ) -> None:
        self.device, self._faults = device, faults
        self.end: End = PseudoTerminal(end, device.baud) if isinstance(end, Path) else end
        self._plugged_in = True
        self._active: dict[str, float] = {}
        self._chance = random.Random(f"{seed} {end.name if isinstance(end, Path) else name}")
        self._to_device, self._to_client = (Transit(self.end.keeps_order, self._chance) for _ in range(2))
        # Each entry has the time its last byte is in, its bytes and their baud.
        self._inbound: deque[tuple[int, bytes, int]] = deque()
        self._outbound: deque[tuple[int, bytes, int]] = deque()
        self._inbound_bytes = 0
        self._inbound_free_ns = self._outbound_free_ns = 0
        self.update_faults(0, None)

    @property
    def due_ns(self) -> int:
        inbound = self._inbound[0][0] - EARLY_NS if self._inbound else NEVER
        outbound = self._outbound[0][0] if self._outbound else NEVER
        return min(inbound, outbound, self._to_device.due_ns, self._to_client.due_ns)

    @property
    def _can_listen(self) -> bool:
        return self._plugged_in and self._inbound_bytes < BUFFER_BYTES

    @property
    def listening_fd(self) -> int | None:
        return self.end.listening_fd if self._can_listen else None

    @property
    def _client_baud(self) -> int:
        has_baud = self._plugged_in and self.device.baud != NETWORK_BAUD
        return (self.end.baud if has_baud else 0) or self.device.baud

    def update_faults(self, now_ns: int, since_enabled_ns: int | None) -> None:
        if not self._faults:
            return
        active = {fault.kind: fault.value for fault in self._faults if fault.is_active(since_enabled_ns)}
        if "trip" in active and "trip" not in self._active:
            self.device.trip(now_ns)
        if "unplug" in active:
            self.close()
        elif not self._plugged_in:
            self.end, self._plugged_in = self.end.reopened(), True
        self._active, self.device.occluded = active, "occlude" in active

    def listen(self, sent_ns: int, now_ns: int) -> bool:
        """Puts what the client has written on the wire, and says whether any of it will reach the device."""
        for _ in range(_MOST_DATAGRAMS if self._can_listen else 0):
            had_client, data = self.end.has_client, self.end.read(BUFFER_BYTES)
            if self.end.has_client and not had_client:
                self.device.connect(sent_ns)
            if data and "echo" in self._active:
                self.end.write(data)
            if data:
                self._to_device.put(damage(data, self._active, self._chance), sent_ns, self._active)
            if not data or self.end.keeps_order:
                break
        arrivals = list(self._to_device.arrivals(now_ns))
        for arrived_ns, data in arrivals:
            self._put_on_wire(data, arrived_ns)
        return bool(arrivals)

    def _put_on_wire(self, data: bytes, sent_ns: int) -> None:
        baud = self._client_baud
        byte_ns = BITS_PER_BYTE * NS_PER_S / baud
        size = max(1, int(EARLY_NS / byte_ns))
        free_ns = max(sent_ns, self._inbound_free_ns, self._outbound_free_ns if self.device.half_duplex else 0)
        for start in range(0, len(data), size):
            piece = data[start : start + size]
            free_ns += round(len(piece) * byte_ns)
            self._inbound.append((free_ns, piece, baud))
        self._inbound_free_ns = free_ns
        self._inbound_bytes += len(data)

    def has_arrival(self, now_ns: int) -> bool:
        return bool(self._inbound) and self._inbound[0][0] - EARLY_NS <= now_ns

    def deliver(self, now_ns: int) -> None:
        while self.has_arrival(now_ns):
            arrived_ns, data, sent_baud = self._inbound.popleft()
            self._inbound_bytes -= len(data)
            self.device.tune(sent_baud)
            baud = self.device.baud  # a command that changes it is answered at the old one
            if not _agree(baud, sent_baud):
                data = garble(data, sent_baud, baud, self._chance)
            self._send(self.device.receive(data, now_ns), arrived_ns, baud)

    def stream(self, now_ns: int) -> None:
        if self.device.due_ns <= now_ns:
            self._send(self.device.stream(now_ns), now_ns, self.device.baud)

    def _send(self, replies: list[Reply], start_ns: int, baud: int) -> None:
        for data, delay_ns in replies[: MAX_QUEUED_REPLIES - len(self._outbound)]:
            wire_ns = len(data) * BITS_PER_BYTE * NS_PER_S // baud
            due_ns = self._outbound_free_ns = max(start_ns, self._outbound_free_ns) + delay_ns + wire_ns
            if self._active:
                data = damage(data, self._active, self._chance)
                due_ns += round(self._active.get("delay", 0) * NS_PER_MS)
                due_ns += -due_ns % max(1, round(self._active.get("burst", 0) * NS_PER_MS))
            self._outbound.append((due_ns, data, baud))

    def transmit(self, now_ns: int) -> None:
        """Gives the client what has crossed the wire."""
        while self._outbound and self._outbound[0][0] <= now_ns:
            due_ns, data, baud = self._outbound.popleft()
            if self._plugged_in and self.end.has_client:
                client_baud = baud if baud == NETWORK_BAUD else self.end.baud or baud
                heard = data if _agree(baud, client_baud) else garble(data, baud, client_baud, self._chance)
                self._to_client.put(heard, due_ns, self._active)
        messages = [message for _, message in self._to_client.arrivals(now_ns)]
        if messages and self._plugged_in:
            for message in [b"".join(messages)] if self.end.keeps_order else messages:
                self.end.write(message)

    def close(self) -> None:
        if self._plugged_in:
            self.end.close()
        self._plugged_in = False
