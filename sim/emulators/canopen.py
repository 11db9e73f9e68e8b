"""A CANopen node (CiA 301): network management, expedited SDOs, mapped PDOs, heartbeats and emergencies."""

import struct
from abc import abstractmethod
from collections.abc import Iterator, Mapping

from gyrostat.hal.drivers.codecs.can import Frame
from gyrostat.sim.emulators.can_bus import Node
from gyrostat.sim.emulators.device import NEVER, NS_PER_MS
from gyrostat.sim.emulators.shafts import Gimbal, Motor

Key = tuple[int, int]  # index and sub-index
# Each entry's type for `struct`, its default, and whether it is writable.
Dictionary = Mapping[Key, tuple[str, int, bool]]

STOPPED, OPERATIONAL, PRE_OPERATIONAL = 0x04, 0x05, 0x7F
NO_COMMAND, READ_ONLY, NO_OBJECT, NOT_MAPPABLE = 0x05040001, 0x06010002, 0x06020000, 0x06040041
WRONG_LENGTH, BAD_VALUE, WRONG_STATE = 0x06070010, 0x06090030, 0x08000022
HEARTBEAT_LOST, SHORT_PDO = 0x8130, 0x8210
WATCHED, OWN_HEARTBEAT, ERROR_REGISTER = (0x1016, 1), (0x1017, 0), (0x1001, 0)
_RPDO, _TPDO, _MAPPING, _PDOS, _OFF = 0x1400, 0x1800, 0x200, range(4), 1 << 31
_NMT_STATES = {0x01: OPERATIONAL, 0x02: STOPPED, 0x80: PRE_OPERATIONAL}
_RESETS = (0x81, 0x82)
_ON_CHANGE = 254  # and above; lower transmission types wait for a SYNC


def _communication(node: int, first_received: int, first_sent: int) -> Dictionary:
    """The first PDO each way is on, with one entry mapped."""
    entries = {WATCHED: ("I", 0, True), OWN_HEARTBEAT: ("H", 0, True), ERROR_REGISTER: ("B", 0, False)}
    for settings, base, first in ((_RPDO, 0x200, first_received), (_TPDO, 0x180, first_sent)):
        for number in _PDOS:
            index, frame_id = settings + number, base + 0x100 * number + node
            entries[index, 0], entries[index, 2] = ("B", 2, False), ("B", 255, True)
            entries[index, 1] = "I", frame_id | _OFF * bool(number), True
            entries[index + _MAPPING, 0] = "B", int(not number), True
            entries |= {(index + _MAPPING, sub): ("I", first * (sub == 1), True) for sub in range(1, 9)}
        entries |= {(_TPDO + number, 3): ("H", 10, True) for number in _PDOS}  # an inhibit time, which has no effect
    return entries


class CanopenNode(Node):
    def __init__(self, number: int, shaft: Motor | Gimbal, profile: Dictionary, first_pdos: tuple[int, int]) -> None:
        super().__init__(number, shaft)
        self._dictionary = {**_communication(number, *first_pdos), **profile}
        self.restart()

    def restart(self) -> None:
        self.values = {key: default for key, (_, default, _) in self._dictionary.items()}
        self.nmt, self._heard_ns, self._beat_ns = PRE_OPERATIONAL, NEVER, NEVER
        self._outbox, self._sent = [Frame(0x700 + self.id, b"\0")], dict[int, Frame]()
        self._now_ns = self.due_ns = getattr(self, "_now_ns", 0)

    @abstractmethod
    def refresh(self) -> None:
        """Brings the entries that are measured up to date."""

    @abstractmethod
    def accepts(self, key: Key, value: int) -> bool: ...

    @abstractmethod
    def store(self, key: Key, value: int) -> None: ...

    @abstractmethod
    def fail(self, code: int) -> None: ...

    def emergency(self, code: int) -> None:
        """With 0, the error is over."""
        self.values[ERROR_REGISTER] = int(bool(code))
        self._outbox.append(Frame(0x80 + self.id, struct.pack("<HB5x", code, bool(code))))
        self.due_ns = self._now_ns

    def _pdos(self, settings: int) -> Iterator[tuple[int, int, list[Key]]]:
        """Those in use: each one's frame id, transmission type and entries."""
        for index in range(settings, settings + len(_PDOS)) if self.nmt == OPERATIONAL else ():
            if not (frame_id := self.values[index, 1]) & _OFF:
                subs = range(1, self.values[index + _MAPPING, 0] + 1)
                mapped = (self.values[index + _MAPPING, sub] for sub in subs)
                yield frame_id & 0x7FF, self.values[index, 2], [(each >> 16, each >> 8 & 0xFF) for each in mapped]

    def _layout(self, keys: list[Key]) -> str:
        return "<" + "".join(self._dictionary[key][0] for key in keys)

    def _transmit(self, synced: bool) -> Iterator[Frame]:
        for frame_id, when, keys in self._pdos(_TPDO):
            if synced or when >= _ON_CHANGE:
                self.refresh()
                frame = Frame(frame_id, struct.pack(self._layout(keys), *(self.values[key] for key in keys)))
                if when < _ON_CHANGE or frame != self._sent.get(frame_id):
                    self._sent[frame_id] = frame
                    yield frame

    def _is_mappable(self, mapped: int) -> bool:
        key = mapped >> 16, mapped >> 8 & 0xFF
        return key in self._dictionary and 8 * struct.calcsize(self._layout([key])) == mapped & 0xFF

    def _refusal(self, key: Key, value: int) -> int:
        index, sub = key
        if index & 0xF700 not in (0x1600, 0x1200):  # no PDO's mapping
            return 0 if self.accepts(key, value) else BAD_VALUE
        if self.nmt == OPERATIONAL or (sub and self.values[index, 0]):
            return WRONG_STATE
        mapped = [value] if sub else [self.values.get((index, each), 0) for each in range(1, value + 1)]
        return 0 if all(map(self._is_mappable, mapped)) and sum(each & 0xFF for each in mapped) <= 64 else NOT_MAPPABLE

    def _write(self, key: Key, command: int, data: bytes) -> int:
        """Gives the code of an abort, or 0."""
        layout = self._layout([key])
        if command & 1 and 4 - (command >> 2 & 3) != struct.calcsize(layout):
            return WRONG_LENGTH
        [value] = struct.unpack_from(layout, data)
        if code := (self._refusal(key, value) if self._dictionary[key][2] else READ_ONLY):
            return code
        self.store(key, value)
        if key == WATCHED:
            self._heard_ns = NEVER
        elif key == OWN_HEARTBEAT:
            self._beat_ns = self._now_ns + value * NS_PER_MS if value else NEVER
        return 0

    def _serve(self, request: bytes) -> bytes:
        command, *place, data = struct.unpack("<BHB4s", request)
        key, code = (place[0], place[1]), NO_COMMAND
        if key not in self._dictionary:
            code = NO_OBJECT
        elif command == 0x40:
            self.refresh()
            value = struct.pack(self._layout([key]), self.values[key])
            return struct.pack("<BHB4s", 0x43 | (4 - len(value)) << 2, *key, value)
        elif command & 0xE2 == 0x22:
            code = self._write(key, command, data)
        return struct.pack("<BHBI", 0x80 if code else 0x60, *key, code)

    def _take_pdo(self, frame: Frame) -> None:
        for keys in [keys for frame_id, _, keys in self._pdos(_RPDO) if frame_id == frame.id]:
            if len(frame.data) < struct.calcsize(layout := self._layout(keys)):
                self.fail(SHORT_PDO)
                continue
            self._sent = {}  # a client that has missed the last change gets the status again
            for key, value in zip(keys, struct.unpack_from(layout, frame.data), strict=True):
                if self._dictionary[key][2] and self.accepts(key, value):
                    self.store(key, value)

    def hear(self, frame: Frame, now_ns: int) -> list[Frame]:
        self._now_ns = now_ns
        if frame.id == 0 and frame.data[1:] in (b"\0", bytes([self.id])):
            self.nmt, self._sent = _NMT_STATES.get(frame.data[0], self.nmt), {}
            if frame.data[0] in _RESETS:
                self.restart()
        elif frame.id == 0x700 + (self.values[WATCHED] >> 16) and self.values[WATCHED] & 0xFFFF:
            self._heard_ns = now_ns
            return []
        elif frame.id == 0x600 + self.id and len(frame.data) == 8 and self.nmt != STOPPED and frame.data[0] != 0x80:
            self._outbox.append(Frame(0x580 + self.id, self._serve(frame.data)))
        elif frame.id & 0x7F == self.id:
            self._take_pdo(frame)
        elif frame.id != 0x80:
            return []
        return self._flush(synced=frame.id == 0x80)

    def _flush(self, synced: bool = False) -> list[Frame]:
        frames, self._outbox, self.due_ns = [*self._outbox, *self._transmit(synced)], [], self._beat_ns
        return frames

    def stream(self, now_ns: int) -> list[Frame]:
        if self._beat_ns <= now_ns:
            self._beat_ns = now_ns + self.values[OWN_HEARTBEAT] * NS_PER_MS
            self._outbox.append(Frame(0x700 + self.id, bytes([self.nmt])))
        return self._flush()

    def watch(self, now_ns: int) -> None:
        """It starts with the first heartbeat, and again with the first after a loss."""
        self._now_ns = now_ns
        if now_ns - self._heard_ns > (self.values[WATCHED] & 0xFFFF) * NS_PER_MS:
            self._heard_ns, self.nmt = NEVER, PRE_OPERATIONAL
            self.fail(HEARTBEAT_LOST)
