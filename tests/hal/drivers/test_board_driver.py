"""What the host does for our own firmware: a rotor's speed loop, and a fan's law."""

import math

import pytest

from gyrostat.hal.drivers import DeviceError, MotorChannel, OutputChannel, Wiring
from gyrostat.hal.drivers.board import BoardDriver
from gyrostat.hal.flashed import Flashed, MotorStage
from gyrostat.hal.ports import new_commands, new_readings
from gyrostat.sim.emulators import board
from gyrostat.sim.emulators.shafts import Motor, Output
from support.emulator import say


def fly(monkeypatch, time_constant_s, no_load_speed, encoder_sign=1):
    """The speeds of a rotor that is to reach 600 rad/s in 4 s, and the duty of a fan at a quarter of its thrust."""
    monkeypatch.setattr(board, "NAME", b"nano-1 -- --")
    motor, fan, replies = Motor(), Output("thruster", 0), []
    device = board.Board(None, [motor], outputs=[fan], by_duty=True)
    flashed = Flashed("Nano", "nano-1", {1: MotorStage(no_load_speed=1000)}, {1: 2.0})
    rotor = MotorChannel(name="rotor 1", index=0, id=1, rotor=True, by_speed=True)
    thruster = OutputChannel(name="thruster 1", kind="thruster", index=0, id=1)
    driver = BoardDriver(
        Wiring(port="x", baud=1, rate_hz=50, motors=(rotor,), outputs=(thruster,), options={"board": flashed})
    )
    driver.port.send = lambda data: replies.append(say(device, data, 0))
    driver.port.receive = lambda: b"".join(replies.pop(0) for _ in range(len(replies)))
    driver.identify()
    driver.arm()
    commands, readings, speeds = new_commands(), new_readings(), [0.0]
    for tick in range(1000):
        commands.rotor[0], commands.thruster[0] = min(600, 3 * tick), 0.25
        driver.write(commands, 0)
        driver.read(readings, 0)
        speeds.append(speeds[-1] - (motor.duty * no_load_speed - speeds[-1]) * math.expm1(-0.02 / time_constant_s))
        motor.speed = encoder_sign * speeds[-1]
    return speeds, fan.share


@pytest.mark.parametrize(("time_constant_s", "no_load_speed"), [(0.3, 1300), (2, 800), (6, 1000)])
def test_a_rotor_on_a_bridge_reaches_its_speed_with_little_overshoot(monkeypatch, time_constant_s, no_load_speed):
    speeds, fan_duty = fly(monkeypatch, time_constant_s, no_load_speed)
    assert speeds[-1] == pytest.approx(600, rel=0.01) and max(speeds) < 1.05 * 600 and fan_duty == 0.5


def test_a_rotor_with_a_reversed_encoder_does_not_run_away(monkeypatch):
    with pytest.raises(DeviceError, match="reverse the sign of its counts_per_turn"):
        fly(monkeypatch, 2, 1000, encoder_sign=-1)
