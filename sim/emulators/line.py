"""The wire between one device and its port: the time that bytes take, the baud, and any faults."""

import random
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from gyrostat.hal.ports import NS_PER_S
from gyrostat.sim.emulators.device import BITS_PER_BYTE, NEVER, NS_PER_MS, Device, Reply
from gyrostat.sim.emulators.link_faults import LinkFault, damage, garble
from gyrostat.sim.emulators.terminal import PseudoTerminal

BUFFER_BYTES = 4096
MAX_QUEUED_REPLIES = 4096
BAUD_TOLERANCE = 0.03
# A device sees bytes up to this long before the last of them is in, which saves waking for each message.
# Its replies still leave at the right time.
EARLY_NS = 4 * NS_PER_MS


def _agree(baud: int, other: int) -> bool:
    return abs(baud - other) <= BAUD_TOLERANCE * baud


class Line:
    def __init__(self, link: Path, device: Device, faults: Sequence[LinkFault] = (), seed: int = 0) -> None:
        self.device = device
        self._link, self._faults = link, faults
        self.terminal: PseudoTerminal | None = PseudoTerminal(link, device.baud)
        self._active: dict[str, float] = {}
        self._chance = random.Random(f"{seed} {link.name}")
        # Each entry has the time its last byte is in, its bytes and their baud.
        self._inbound: deque[tuple[int, bytes, int]] = deque()
        self._outbound: deque[tuple[int, bytes, int]] = deque()
        self._inbound_bytes = 0
        self._inbound_free_ns = self._outbound_free_ns = 0
        self.update_faults(0, None)

    @property
    def due_ns(self) -> int:
        inbound = self._inbound[0][0] - EARLY_NS if self._inbound else NEVER
        return min(inbound, self._outbound[0][0] if self._outbound else NEVER)

    @property
    def listening_fd(self) -> int | None:
        """What to wait on. A port without a client is always ready, so it is looked at on each step instead."""
        waiting = self.terminal and self.terminal.has_client and self._inbound_bytes < BUFFER_BYTES
        return self.terminal.fd if self.terminal and waiting else None

    def update_faults(self, now_ns: int, since_enabled_ns: int | None) -> None:
        if not self._faults:
            return
        active = {fault.kind: fault.value for fault in self._faults if fault.is_active(since_enabled_ns)}
        if "trip" in active and "trip" not in self._active:
            self.device.trip(now_ns)
        if "unplug" in active:
            self.close()
        elif self.terminal is None:
            self.terminal = PseudoTerminal(self._link, self.device.baud)
        self._active = active

    def listen(self, sent_ns: int) -> bool:
        """Puts what the client has written on the wire, and says whether any of it will reach the device."""
        if self.terminal is None or self._inbound_bytes >= BUFFER_BYTES:
            return False
        data = self.terminal.read(BUFFER_BYTES)
        if not data:
            return False
        baud = self.terminal.baud or self.device.baud
        if "echo" in self._active:
            self.terminal.write(data)
        if self._active:
            data = damage(data, self._active, self._chance)
        byte_ns = BITS_PER_BYTE * NS_PER_S / baud
        size = max(1, int(EARLY_NS / byte_ns))
        free_ns = max(sent_ns, self._inbound_free_ns, self._outbound_free_ns if self.device.half_duplex else 0)
        for start in range(0, len(data), size):
            piece = data[start : start + size]
            free_ns += round(len(piece) * byte_ns)
            self._inbound.append((free_ns, piece, baud))
        self._inbound_free_ns = free_ns
        self._inbound_bytes += len(data)
        return bool(data)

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
        heard = b""
        while self._outbound and self._outbound[0][0] <= now_ns:
            _, data, baud = self._outbound.popleft()
            if self.terminal and self.terminal.has_client:
                client_baud = self.terminal.baud
                heard += data if _agree(baud, client_baud) else garble(data, baud, client_baud, self._chance)
        if heard and self.terminal:
            self.terminal.write(heard)

    def close(self) -> None:
        if self.terminal:
            self.terminal.close()
        self.terminal = None
