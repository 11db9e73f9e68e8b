"""Our firmware, built with the real Arduino core, in simavr; and a bed that it flies through its pins and I²C alone."""

import ctypes
import math
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from gyrostat.hal.drivers import Port, link
from gyrostat.hal.drivers import port as port_module
from gyrostat.sim.emulators.chips import ChipBus
from gyrostat.sim.emulators.device import NETWORK_BAUD, Device, Reply
from gyrostat.tools.bed.firmware.write import write_firmware
from gyrostat.tools.config.board import Stage
from support import require_files, require_program
from support.boards import DRIVES, board_rig
from support.virtual_bed import LINK, VirtualBed

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
CYCLES_PER_US = 16
CHIPS = {
    "nano": SimpleNamespace(mcu="atmega328p", variant="eightanaloginputs", flash=0x8000, ram=range(0x100, 0x900)),
    "mega": SimpleNamespace(mcu="atmega2560", variant="mega", flash=0x40000, ram=range(0x200, 0x2200)),
}
_PORT_BITS = {
    "nano": "D0 D1 D2 D3 D4 D5 D6 D7 B0 B1 B2 B3 B4 B5 C0 C1 C2 C3",
    "mega": "E0 E1 E4 E5 G5 E3 H3 H4 H5 H6 B4 B5 B6 B7",
}
_TRANSFER = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int] * 3, ctypes.POINTER(ctypes.c_uint8), ctypes.c_int)
_SCRATCH = TemporaryDirectory()


class _Pin(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int64) for name in ("level", "changed", "high", "pulse", "steps", "direction_pin")]


def _run(folder, *command):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def _compilers(kind):
    """With the Arduino IDE's flags."""
    flags = [require_program("avr-gcc"), f"-mmcu={CHIPS[kind].mcu}", "-DF_CPU=16000000L", "-DARDUINO=10819", "-Os"]
    flags += ["-DARDUINO_ARCH_AVR", "-ffunction-sections", "-fdata-sections"]
    for folder in ("cores/arduino", "libraries/Wire/src", f"variants/{CHIPS[kind].variant}"):
        flags += [f"-I{ARDUINO / folder}"]
    return [*flags, "-std=gnu11", "-c"], [*flags, "-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics", "-c"]


@cache
def _core(kind):
    require_files(ARDUINO, "/usr/include/simavr")
    (folder := Path(_SCRATCH.name, kind)).mkdir()
    (c, cpp), core, wire = _compilers(kind), ARDUINO / "cores/arduino", ARDUINO / "libraries/Wire/src"
    parts = ("hooks", "wiring", "wiring_analog", "wiring_digital", "WInterrupts")
    _run(folder, *c, "-w", *(core / f"{name}.c" for name in parts), wire / "utility/twi.c")
    parts = ("main", "abi", "Print", "HardwareSerial", "HardwareSerial0")
    _run(folder, *cpp, "-w", *(core / f"{name}.cpp" for name in parts), wire / "Wire.cpp")
    return sorted(folder.glob("*.o"))


@cache
def _simulator():
    source = Path(__file__).with_suffix(".c")
    _run(_SCRATCH.name, require_program("gcc"), "-O2", "-shared", "-fPIC", source, "-lsimavr", "-o", "simavr.so")
    library = ctypes.CDLL(Path(_SCRATCH.name, "simavr.so"))
    library.memory.restype = ctypes.POINTER(ctypes.c_uint8)
    return library


def load_hex(path, flash):
    base = 0
    for record in (bytes.fromhex(line[1:]) for line in path.read_text().split()):
        address, kind, data = base + int.from_bytes(record[1:3]), record[3], record[4:-1]
        if kind == 0:
            flash[address : address + len(data)] = data
        elif kind in (2, 4):
            base = int.from_bytes(data) << (4 if kind == 2 else 16)


def build(folder, kind):
    """The sketch in that folder. Gives its flash image, and the flash and RAM that it takes, the stack apart."""
    core, (c, cpp) = _core(kind), _compilers(kind)
    _run(folder, *c, "-Wall", "-Wextra", "-Werror", "gs_link.c")
    _run(folder, *cpp, "-Wall", "-Werror", "-x", "c++", *folder.glob("*.ino"), "-o", "sketch.o")
    _run(folder, *c[:2], "-Os", "-Wl,--gc-sections", "sketch.o", "gs_link.o", *core, "-lm", "-o", "sketch.elf")
    _run(folder, "avr-objcopy", "-O", "ihex", "-R", ".eeprom", "sketch.elf", "sketch.hex")
    text, data, bss = map(int, _run(folder, "avr-size", "sketch.elf").splitlines()[1].split()[:3])
    flash = bytearray(b"\xff" * CHIPS[kind].flash)
    load_hex(folder / "sketch.hex", flash)
    return SimpleNamespace(kind=kind, flash=flash, flash_bytes=text + data, ram_bytes=data + bss)


class Avr:
    """There is one at a time. It is a port's transport too. `bus` is what answers on I²C."""

    def __init__(self, built, bus, bootloader=0):
        self.chip, self.built, self.bus, self.now_s = _simulator(), built, bus, 0.0
        self._transfer = _TRANSFER(self._on_i2c)
        size = ctypes.c_size_t(len(built.flash))
        self.chip.reset(CHIPS[built.kind].mcu.encode(), bytes(built.flash), size, bootloader, self._transfer)
        self._pins = (_Pin * 96).in_dll(self.chip, "pins")
        self.bus_is_dead = ctypes.c_int.in_dll(self.chip, "bus_is_dead")
        self.in_bootloader = ctypes.c_int.in_dll(self.chip, "in_bootloader")
        self.in_bootloader.value = bootloader
        self._heard = ctypes.create_string_buffer(4096)

    def _on_i2c(self, address, is_read, register, data, count):
        if not self.bus.answers(address):
            return 0
        if is_read:
            ctypes.memmove(data, bytes(self.bus.read_i2c_block_data(address, register, count)), count)
        elif count:
            self.bus.write_byte_data(address, register, data[0])
        return 1

    def number(self, pin):
        port, bit = _PORT_BITS[self.built.kind].split()[14 + int(pin[1]) if isinstance(pin, str) else pin]
        return 8 * (ord(port) - ord("A")) + int(bit)

    def pin(self, pin):
        return self._pins[self.number(pin)]

    def sleep(self, seconds):
        self.now_s += seconds
        assert self.chip.run_until(ctypes.c_int64(round(self.now_s * 1e6)))

    def write(self, data):
        self.chip.send_bytes(data, ctypes.c_size_t(len(data)))
        return len(data)

    def read(self):
        return ctypes.string_at(self._heard, self.chip.take_output(self._heard))

    def turn_encoder(self, pins, counts_per_s):
        self.chip.set_encoder(*map(self.number, pins), ctypes.c_double(counts_per_s))

    def duties(self, pins, seconds):
        """The share of that time for which each is high."""
        before = [self.pin(pin).high for pin in pins]
        self.sleep(seconds)
        return [
            (self.pin(pin).high - high) / (seconds * 1e6 * CYCLES_PER_US)
            for pin, high in zip(pins, before, strict=True)
        ]

    @property
    def spare_ram(self):
        """What neither the variables nor the stack have ever touched."""
        ram = CHIPS[self.built.kind].ram
        free = bytes(self.chip.memory()[ram.start + self.built.ram_bytes : ram.stop])
        return len(free) - len(free.lstrip(b"\xa5"))


def connect(avr, monkeypatch):
    """Makes it every port's far end, and the clock: time passes only in the simulated processor."""

    def open_port(port):
        port._transport, port._poller = avr, SimpleNamespace(poll=lambda timeout_ms: avr.sleep(0.002))

    monkeypatch.setattr(Port, "open", open_port)
    monkeypatch.setattr(port_module, "time", SimpleNamespace(monotonic=lambda: avr.now_s))
    if not avr.in_bootloader.value:
        monkeypatch.setattr(link, "_BOOT_SILENCE_S", 0.4)


class WiredWheel(Device):
    """The board, with a bridge, an ESC or a stepper driver between its pins and the plant's one motor."""

    baud, due_ns = NETWORK_BAUD, 0  # the simulated UART takes the wire's time
    STEP_S, ROTOR_LAG_S = 0.002, 0.01

    def __init__(self, avr, wheel, enable_pin, motor):
        self.avr, self.wheel, self.enable_pin, self.motor = avr, wheel, enable_pin, motor
        self.swap_leads = self.swap_encoder = False
        self._angle = 0.0
        if wheel.stage == Stage.STEPPER:
            avr.pin(wheel.pins.step).direction_pin = avr.number(wheel.pins.direction)

    def receive(self, data, now_ns):
        self.avr.write(data)
        return []

    def stream(self, now_ns):
        avr, pins, motor, way = self.avr, self.wheel.pins, self.motor, -1 if self.swap_leads else 1
        self.due_ns = now_ns + round(self.STEP_S * 1e9)
        if pins.encoder:
            counts_per_s = motor.speed / math.tau * abs(self.wheel.counts_per_turn)
            avr.turn_encoder(pins.encoder, -counts_per_s if self.swap_encoder else counts_per_s)
        [high] = avr.duties([pins.pwm or self.enable_pin], self.STEP_S)
        if self.wheel.stage == Stage.ESC:
            throttle = (avr.pin(pins.pulse).pulse / CYCLES_PER_US - 1000) / 1000
            motor.switch(throttle) if throttle > 0.005 else motor.coast()
        elif not avr.pin(self.enable_pin).level:
            motor.coast()
        elif self.wheel.stage == Stage.STEPPER:
            speed = (avr.pin(pins.step).steps * math.tau / 200 - self._angle) / self.ROTOR_LAG_S
            self._angle += speed * self.STEP_S
            motor.run_at(way * speed, math.inf)
        else:
            motor.switch(way * (-high if avr.pin(pins.direction).level else high))
        return [Reply(data)] if (data := avr.read()) else []

    step = watch = trip = lambda self, now_ns: None


class NanoBed(VirtualBed):
    def __init__(self, folder, monkeypatch, drive, changes=()):
        wheel, for_drive = DRIVES[drive]
        super().__init__(folder, monkeypatch, "student-table", [*for_drive, *changes], **LINK)
        self.rewire(wheel)
        write_firmware(self.scenario, self.rig, folder / "sketch")
        self.avr = Avr(build(folder / "sketch", "nano"), ChipBus("mpu6050", self.plant.measure))
        self.board = self.lines["board"].device = WiredWheel(self.avr, self.settings.wheel[0], 7, self.plant.motors[0])

    def rewire(self, wheel):
        self.rig = board_rig(self.folder, wheel, board="port = 'board'")
        self.settings = self.rig.settings
