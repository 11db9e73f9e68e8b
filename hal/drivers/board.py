"""The driver for a board that runs the firmware of `gyrostat firmware`. It speaks the link, and knows the wiring."""

import math

from gyrostat.hal.drivers.channels import MotorChannel, OutputChannel
from gyrostat.hal.drivers.codecs.link import Feature, MotorMode, State
from gyrostat.hal.drivers.driver import Wiring
from gyrostat.hal.drivers.link import LinkDriver
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.flashed import NO_ANSWER, Flashed, MotorStage
from gyrostat.hal.ports import Commands

# A rotor's speed loop, in duty for each share of the no-load speed. It suits motors that take 0.3 to 6 s to spin up.
_PROPORTIONAL, _INTEGRAL_PER_S = 4.0, 1.25
_CHIP_START_S = 1.0  # a BNO055 takes 0.65 s
_BACKWARDS = 0.02  # of the no-load speed


class BoardDriver(LinkDriver):
    fault_meaning = "its fault_pin is low, so a drive has tripped or a switch is pressed"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._flashed: Flashed = wiring.options["board"]
        self._integrals = dict.fromkeys(self._flashed.motors, 0.0)
        self._wanted = self._integrals.copy()
        chip, imu = self._flashed.chip, wiring.imu
        self._parts = chip.wired(self._flashed.address, imu.magnetometer) if chip and imu else []
        self.advice += self._flashed.advice

    def identify(self) -> str:
        super().identify()
        if NO_ANSWER in self._identities:  # the board may have just started, and the chip with it
            self.port.drain(_CHIP_START_S)
            super().identify()
        return " with ".join([self._flashed.title, *self._chips()])

    def _check_wiring(self) -> None:
        if self._info.name.split()[:1] != [self._flashed.signature]:
            raise DeviceError(
                "the board was flashed from other wiring than this rig file's, or with other firmware; "
                "run `gyrostat firmware` again and flash it"
            )
        super()._check_wiring()

    @property
    def _identities(self) -> list[str]:
        """After the signature, the board's name has the identity that each part of the IMU gave."""
        return self._info.name.split()[1 : 1 + len(self._parts)]

    def _chips(self) -> list[str]:
        names = []
        if chip := self._flashed.chip:
            for (address, part), word in zip(self._parts, self._identities, strict=True):
                identity = None if word == NO_ANSWER else int(word, 16)
                if complaint := chip.complaint(part, address, identity):
                    raise DeviceError(complaint)
                names.append(part.identities[identity or 0])
        return list(dict.fromkeys(names))

    def _feature(self, motor: MotorChannel) -> Feature:
        return Feature.SPEED if self._flashed.motors[motor.id or 0].stepper else Feature.DUTY

    def _motor_command(self, motor: MotorChannel, commands: Commands) -> tuple[MotorMode, float]:
        stage = self._flashed.motors[motor.id or 0]
        if motor.coasts(commands) or stage.stepper or motor.by_duty:
            return super()._motor_command(motor, commands)
        if stage.full_torque:
            return MotorMode.DUTY, motor.torque(commands) / stage.full_torque
        return self._hold_speed(motor, stage, motor.speed(commands))

    def _hold_speed(self, motor: MotorChannel, stage: MotorStage, wanted: float) -> tuple[MotorMode, float]:
        assert stage.no_load_speed is not None
        number = motor.id or 0
        if self._last is None or not math.isfinite(speed := self._speed(self._last, motor)):
            return MotorMode.COAST, 0.0
        if speed * wanted < 0 and abs(speed) > _BACKWARDS * stage.no_load_speed:  # the loop would run away
            raise DeviceError(
                f"{motor.name} reports motion against its command; reverse the sign of its counts_per_turn"
            )
        error = (wanted - speed) / stage.no_load_speed
        duty = wanted / stage.no_load_speed + _PROPORTIONAL * error + self._integrals[number]
        limited = max(0.0 if stage.one_way else -1.0, min(1.0, duty))
        if wanted == 0:
            self._integrals[number] = 0.0  # a rotor that is to rest must not creep
        elif limited == duty and wanted == self._wanted[number]:  # the lag behind a ramp is no error to be learnt
            self._integrals[number] += _INTEGRAL_PER_S * error / self.wiring.rate_hz
        self._wanted[number] = wanted
        return MotorMode.DUTY, limited

    def _speed(self, state: State, motor: MotorChannel) -> float:
        return self._flashed.motors[motor.id or 0].feedback_sign * super()._speed(state, motor)

    def _output(self, output: OutputChannel, commands: Commands) -> float:
        value = super()._output(output, commands)
        exponent = self._flashed.thrust_exponents.get(output.id or 0)
        return math.pow(value, 1 / exponent) if exponent else value
