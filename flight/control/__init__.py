"""The control laws: the built-in ones, and the protocol for a law of your own.

e is the vector part of the error quaternion, ω the body rate, ωᵣ the reference rate, J the inertia, h the actuators'
momentum and τₒ the outside torque that is expected. The torque on the body is

    τ = −F [ J (2ωₙ² e + 2ζωₙ (ω − ωᵣ))     feedback, at the bandwidth ωₙ and damping ζ, through the filters F
             + ωᵢ ∫ J 2ωₙ² e dt             the integral, which stops growing where the actuators fall short
             + d̂ ]                          the unknown torque that the observer has found
        + J ω̇ᵣ + ω × (Jω + h) + J̇ω          feed-forward: `pd` has none, and only `scheduled` has J̇ω
        − τₒ

`native/flight/control.c` computes it on each tick, and `flight/textbook/laws.py` is the same in NumPy.
"""

from gyrostat.flight.control.laws import BUILTIN_LAWS as BUILTIN_LAWS
from gyrostat.flight.control.laws import Controller as Controller
from gyrostat.flight.control.laws import Gains as Gains
from gyrostat.flight.control.own import ControlInput, ControlLaw

__all__ = ["ControlInput", "ControlLaw"]
