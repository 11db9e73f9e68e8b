"""The C core's steering laws, for scripts."""

import struct
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.steering.checks import REFUSALS, SEQUENCES, finite_array, require_ok
from gyrostat.flight.steering.cluster import Cluster, checked_momenta, core_of
from gyrostat.flight.steering.parameters import core_parameters, law_code
from gyrostat.native import Array, doubles, ffi, lib, view

_DOUBLE = np.dtype(np.float64)


class Steering:
    """A steering law with its own memory and its own record of which units work. Use each from one thread.

    `law` is pinv, sr, gsr, odsr, sda, dde, dsea or index. Bad input raises ValueError and changes nothing.
    """

    def __init__(self, cluster: Cluster, law: str = "dde", **parameters: Any) -> None:
        geometry, code = core_of(cluster), law_code(law)
        self._cluster, self._law, self._locked = cluster, law, [False] * cluster.units
        self._core = ffi.new("gs_steering *")
        checked = core_parameters(law, parameters, cluster.units, cluster.max_rate)
        require_ok(lib.gs_steering_init(self._core, geometry, code, checked))
        self._bind()

    def _bind(self) -> None:
        units = self._cluster.units
        angles, hdot, self._rates = np.zeros(units), np.zeros(3), np.zeros(units)
        self._shape = angles.shape
        self._angles_in: Any = angles.data
        self._hdot_in: Any = hdot.data
        self._pack_angles = partial(struct.Struct(f"{units}d").pack_into, self._angles_in, 0)
        self._pack_hdot = partial(struct.Struct("3d").pack_into, self._hdot_in, 0)
        self._buffers = [doubles(array) for array in (angles, hdot, self._rates, np.zeros(3))]
        self._step = partial(lib.gs_bound_steering_step, ffi.new("gs_bound_steering *", [self._core, *self._buffers]))
        self._delivered = view(self._core.delivered)

    @property
    def cluster(self) -> Cluster:
        return self._cluster

    @property
    def law(self) -> str:
        return self._law

    @property
    def delivered(self) -> Array:
        """The momentum rate that the last step's rates give, in N m."""
        return self._delivered.copy()

    def step(self, angles: ArrayLike, hdot: ArrayLike, t: float = 0.0, out: Array | None = None) -> Array:
        """Gimbal rates in rad/s, within the cluster's limit, that change its momentum at `hdot` (N m) at time `t`."""
        if out is not None and not (
            isinstance(out, np.ndarray) and out.shape == self._shape and out.dtype == _DOUBLE and out.flags.writeable
        ):
            raise ValueError(f"out must be a writable float64 array of shape {self._shape}")
        try:
            # Packing a list and assigning to a memoryview each check type and shape in C. The core checks the values.
            if type(angles) in SEQUENCES:
                self._pack_angles(*angles)  # type: ignore[misc]
            else:
                self._angles_in[:] = angles
            if type(hdot) in SEQUENCES:
                self._pack_hdot(*hdot)  # type: ignore[misc]
            else:
                self._hdot_in[:] = hdot
            failed = self._step(t)
        except REFUSALS:
            failed = True
        if failed:
            self._step_carefully(angles, hdot, t)
        if out is None:
            return self._rates.copy()
        out[...] = self._rates
        return out

    def _step_carefully(self, angles: ArrayLike, hdot: ArrayLike, t: float) -> None:
        """Converts what can be converted, and names what cannot."""
        self._angles_in[:] = finite_array("angles", angles, self._shape)
        self._hdot_in[:] = finite_array("hdot", hdot, (3,))
        require_ok(self._step(float(finite_array("t", t, ()))))

    def step_many(self, angles: ArrayLike, hdot: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """`step` for each row of `angles` in turn, in one call into C. `hdot` and `t` are one for all, or one a row."""
        stack = finite_array("angles", angles, (None, self._cluster.units))
        rows = len(stack)
        demands = finite_array("hdot", hdot, (3,), (rows, 3)) * np.ones((rows, 3))
        times = finite_array("t", t, (), (rows,)) * np.ones(rows)
        rates = np.empty(stack.shape)
        require_ok(lib.gs_steering_step_many(self._core, rows, *map(doubles, (stack, demands, times, rates))))
        return rates

    def reset(self) -> None:
        """Forgets every earlier step. What `set_units` was told stays."""
        lib.gs_steering_reset(self._core)

    def set_units(self, momenta: ArrayLike | None = None, locked: ArrayLike | None = None) -> None:
        """Each rotor's momentum (0 for a lost one), and which gimbals may not move. What is left out stays as it is."""
        core, units = self._core.cluster, self._cluster.units
        rotors = core.momenta if momenta is None else doubles(checked_momenta("momenta", momenta, units))
        flags = self._locked if locked is None else checked_locks(locked, units)
        require_ok(lib.gs_cluster_set_units(ffi.addressof(core), rotors, flags))
        self._locked = flags

    def __getstate__(self) -> tuple[Cluster, str, list[bool], bytes]:
        return self._cluster, self._law, self._locked, bytes(ffi.buffer(self._core))

    def __setstate__(self, state: tuple[Cluster, str, list[bool], bytes]) -> None:
        self._cluster, self._law, self._locked, core = state
        self._core = ffi.new("gs_steering *")
        ffi.buffer(self._core)[:] = core
        self._bind()

    def __repr__(self) -> str:
        return f"<Steering {self._law} for {self._cluster!r}>"


def checked_locks(locked: ArrayLike, units: int) -> list[bool]:
    flags = finite_array("locked", locked, (units,)).tolist()
    if not set(flags) <= {0, 1}:
        raise ValueError("locked must be True or False for each unit")
    return [bool(flag) for flag in flags]


def state_of(steering: Steering) -> Any:
    """The `gs_steering *` behind a law."""
    return steering._core
