"""What the loop asks of the part that commands a group."""

from typing import Protocol

from gyrostat.native import Array, structs


class Drive(Protocol):
    """Turns the demanded momentum rate into the commands of a group that stores momentum."""

    def steer(self, t: float) -> None:
        """Writes the commands for `demand.hdot`, and what they deliver."""

    def command(self, commands: Array, /) -> None:
        """Writes a caller's own command for each unit, within the limits."""

    def probe(self, unit: int, size: float) -> None:
        """From now on `steer` adds this torque to a wheel's, or asks a gimbal for at least this rate. 0 ends that."""

    def spin_up(self, t: float) -> None:
        """Writes the commands of an enabled drive that is not yet armed."""

    def run_down(self, t: float) -> None:
        """Writes the commands that bring all that spins to rest."""

    def engage(self) -> None:
        """Prepares for a new closed-loop mode, forgetting the last."""

    def isolate(self, unit: int, spinning: bool = False) -> None:
        """Never commands this unit again. A CMG with `spinning` keeps its rotor, and only its gimbal is given up."""

    @property
    def up_to_speed(self) -> bool: ...

    @property
    def still(self) -> bool: ...

    def tell_monitor(self, response: structs.gs_response) -> None:
        """Says where to find the effort asked of each unit, if that is not its command."""
