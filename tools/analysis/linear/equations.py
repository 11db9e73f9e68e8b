"""Linear equations between named groups of signals, and their state-space form."""

from dataclasses import dataclass

import numpy as np

from gyrostat.native import Array


@dataclass(frozen=True)
class StateSpace:
    """x' = A x + B u and y = C x + D u. The outputs are the physical signals that `states` names."""

    a: Array
    b: Array
    c: Array
    d: Array
    states: list[str]
    inputs: list[str]

    def states_of(self, name: str) -> list[int]:
        return [place for place, label in enumerate(self.states) if label.rpartition("_")[0] == name]


@dataclass(frozen=True)
class Term:
    """`factor` times a signal or its derivative. A number stands for that multiple of the identity."""

    factor: Array | float
    signal: str
    derivative: bool = False


def rate_of(factor: Array | float, signal: str) -> Term:
    return Term(factor, signal, derivative=True)


def axis_names(axes: Array) -> list[str]:
    """x, y or z for a row that is that body axis, and "axis" for any other."""
    return ["xyz"[int(row.argmax())] if row.max() == 1 else "axis" for row in axes]


class Equations:
    """Each state has one equation: a sum of terms that is zero.

    A signal with no count of parts is a vector in body axes, of which only the parts along `axes` are kept.
    """

    def __init__(self, axes: Array) -> None:
        self._axes = axes
        self._labels: dict[str, list[str]] = {}
        self._bases: dict[str, Array] = {}
        self._inputs: list[str] = []
        self._terms: dict[str, list[Term]] = {}

    def state(self, name: str, parts: int | None, *terms: Term) -> None:
        self._label(name, parts)
        self._terms[name] = list(terms)

    def input(self, name: str, parts: int | None) -> None:
        self._label(name, parts)
        self._inputs.append(name)

    def add(self, state: str, *terms: Term) -> None:
        self._terms[state] += terms

    def lag(self, name: str, parts: int | None, time_constant: float, *demand: Term) -> list[Term]:
        """What follows `demand` with a first-order lag: a new state, or the demand itself if there is no lag."""
        if not time_constant:
            return list(demand)
        self.state(name, parts, rate_of(-time_constant, name), Term(-1.0, name), *demand)
        return [Term(1.0, name)]

    def _label(self, name: str, parts: int | None) -> None:
        self._bases[name] = self._axes if parts is None else np.eye(parts)
        endings = axis_names(self._axes) if parts is None else map(str, range(1, parts + 1))
        self._labels[name] = [f"{name}_{ending}" for ending in endings]

    def solve(self) -> StateSpace:
        states = [label for name in self._terms for label in self._labels[name]]
        inputs = [label for name in self._inputs for label in self._labels[name]]
        places = {name: [(states + inputs).index(label) for label in labels] for name, labels in self._labels.items()}
        size = len(states)
        plain, derivative = matrices = np.zeros((2, size, size + len(inputs)))
        for name, terms in self._terms.items():
            for term in terms:
                factor = np.dot(self._bases[name], term.factor) @ self._bases[term.signal].T
                matrices[int(term.derivative)][np.ix_(places[name], places[term.signal])] += factor
        a, b = np.hsplit(-np.linalg.solve(derivative[:, :size], plain), [size])
        # Where an input's derivative appears, a step of it makes the signals jump. The state is what does not jump.
        jump = -np.linalg.solve(derivative[:, :size], derivative[:, size:])
        return StateSpace(a + 0.0, b + a @ jump + 0.0, np.eye(size), jump + 0.0, states, inputs)
