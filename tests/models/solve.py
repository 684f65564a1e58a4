"""Writes exact.json: moments under the chemical master equation, for the models in this folder.

Each model is restated here, so that nothing depends on quasileap. Run it with NumPy and SciPy.
"""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import expm_multiply

State = tuple[int, ...]
Vector = NDArray[np.float64]
Formula = Callable[..., float]
Reaction = tuple[State, Formula]
"""What one firing adds to the state, and the propensity."""

MAX_LOST_MASS = 1e-10


@dataclass
class Law:
    """A distribution over the states below `bounds`. Mass that leaves them is lost."""

    bounds: State
    mass: Vector

    @staticmethod
    def at(state: State, bounds: State) -> "Law":
        mass = np.zeros(bounds)
        mass[state] = 1
        return Law(bounds, mass.ravel())

    def states(self) -> Iterator[State]:
        return np.ndindex(*self.bounds)

    def generator(
        self, reactions: Sequence[Reaction], event: Callable[[State], State] = lambda x: x
    ) -> sparse.csr_array:
        """The transposed rate matrix. `event` acts on the state that a firing leads to."""
        index = {state: i for i, state in enumerate(self.states())}
        entries = []
        for state, source in index.items():
            for change, propensity in reactions:
                rate = propensity(*state)
                if rate > 0:
                    entries.append((-rate, source, source))
                    target = event(tuple(x + dx for x, dx in zip(state, change, strict=True)))
                    if target in index:
                        entries.append((rate, index[target], source))
        rates, rows, columns = zip(*entries, strict=True)
        return sparse.csr_array((rates, (rows, columns)), shape=(len(index), len(index)))

    def after(
        self,
        time: float,
        reactions: Sequence[Reaction],
        event: Callable[[State], State] = lambda x: x,
    ) -> "Law":
        return Law(self.bounds, expm_multiply(time * self.generator(reactions, event), self.mass))

    def moments(self, observable: Formula) -> dict[str, float]:
        lost = abs(1 - math.fsum(self.mass))
        if lost >= MAX_LOST_MASS:
            raise ValueError(f"the bounds {self.bounds} lose a mass of {lost}")
        values = np.array([observable(*state) for state in self.states()], dtype=float)
        mean = np.average(values, weights=self.mass)
        variance = np.average((values - mean) ** 2, weights=self.mass)
        return {
            "mean": float(f"{mean:.10g}"),
            "variance": float(f"{variance:.8g}"),
            "lost_mass": float(f"{lost:.1g}"),
        }


def timed_dose(t_end: float) -> Law:
    def clearance(vmax: float) -> list[Reaction]:
        return [((-1,), lambda x: vmax * x / (80 + x))]

    before = Law.at((200,), (451,)).after(1.3, clearance(60))
    dosed = Law(before.bounds, np.roll(before.mass, 250))
    return dosed.after(2.9 - 1.3, clearance(60)).after(t_end - 2.9, clearance(110))


def driven(t_end: float) -> Law:
    start = Law.at((20,), (200,))
    make = start.generator([((1,), lambda x: 80)])
    pair = start.generator([((-2,), lambda x: 0.01 * x * (x - 1))])
    solution = solve_ivp(
        lambda t, mass: (1 + math.sin(3 * t)) * (make @ mass) + pair @ mass,
        (0, t_end),
        start.mass,
        method="DOP853",
        t_eval=[t_end],
        rtol=1e-12,
        atol=1e-16,
    )
    return Law(start.bounds, solution.y[:, -1])


def rare_excess(t_end: float) -> Law:
    """Known in closed form, which checks the solver."""
    law = Law.at((0,), (250,)).after(t_end, [((1,), lambda x: 100), ((-1,), lambda x: x)])
    poisson = stats.poisson.pmf(np.arange(250), 100 * (1 - math.exp(-t_end)))
    np.testing.assert_allclose(law.mass, poisson, rtol=0, atol=1e-13)
    return law


def solver(
    start: State,
    bounds: State,
    *reactions: Reaction,
    event: Callable[[State], State] = lambda x: x,
) -> Callable[[float], Law]:
    return lambda t_end: Law.at(start, bounds).after(t_end, reactions, event)


# Each model's end time, solver and observables. Conserved totals are eliminated.
MODELS: dict[str, tuple[float, Callable[[float], Law], dict[str, Formula]]] = {
    "bistable": (
        12,
        solver(
            (48,),
            (220,),
            ((1,), lambda x: 10 + 90 * x**4 / (52**4 + x**4)),
            ((-1,), lambda x: x),
        ),
        {"X": lambda x: x, "X > 50": lambda x: x > 50},
    ),
    "few-molecules": (
        3,
        solver(
            (5, 0),
            (6, 4),
            ((-1, 1), lambda a, c: 0.4 * a * (3 - c)),
            ((1, -1), lambda a, c: 0.7 * c),
            ((-1, 0), lambda a, c: 0.2 * a),
        ),
        {"C": lambda a, c: c, "C == 3": lambda a, c: c == 3},
    ),
    "timed-dose": (5, timed_dose, {"X": lambda x: x}),
    "division": (
        4,
        solver(
            (40, 0),
            (80, 10),
            ((1, 0), lambda x, n: 10 + 0.5 * x),
            ((-1, 0), lambda x, n: 0.1 * x),
            event=lambda state: (40, state[1] + 1) if state[0] >= 80 else state,
        ),
        {"X": lambda x, n: x, "Divisions": lambda x, n: n},
    ),
    "driven": (3.5, driven, {"X": lambda x: x}),
    "stiff-binding": (
        5,
        solver(
            (0, 0),
            (21, 101),
            ((1, 0), lambda c, p: 3 * (20 - c) * (100 - c - p)),
            ((-1, 0), lambda c, p: 200 * c),
            ((-1, 1), lambda c, p: 0.5 * c),
        ),
        {"P": lambda c, p: p, "C": lambda c, p: c},
    ),
    "telegraph": (
        6,
        solver(
            (0, 0),
            (2, 230),
            ((1, 0), lambda on, m: 0.4 * (1 - on)),
            ((-1, 0), lambda on, m: 2 * on),
            ((0, 1), lambda on, m: 120 * on),
            ((0, -1), lambda on, m: m),
        ),
        {"M": lambda on, m: m, "M >= 40": lambda on, m: m >= 40},
    ),
    "dimerisation": (
        1.5,
        solver(
            (300,),
            (301,),
            ((-2,), lambda a: 0.002 * a * (a - 1)),
            ((2,), lambda a: 0.3 * (300 - a) / 2),
        ),
        {"A^2": lambda a: a**2, "(A - 128)^2": lambda a: (a - 128) ** 2},
    ),
    "predator-prey": (
        8,
        solver(
            (80, 15),
            (201, 190),
            ((1, 0), lambda x, y: x * (1 - x / 200)),
            ((-1, 1), lambda x, y: 0.025 * x * y),
            ((0, -1), lambda x, y: 0.8 * y),
        ),
        {"Prey": lambda x, y: x, "Predator": lambda x, y: y},
    ),
    "extinction": (
        10,
        solver((3,), (201,), ((1,), lambda i: 0.0075 * (200 - i) * i), ((-1,), lambda i: i)),
        {"I": lambda i: i, "I == 0": lambda i: i == 0},
    ),
    "large-counts": (
        0.6,
        solver((1000,), (7000,), ((1,), lambda x: 12000), ((-2,), lambda x: 1e-4 * x * (x - 1))),
        {"X": lambda x: x},
    ),
    "rare-excess": (2, rare_excess, {"X > 116": lambda x: x > 116}),
    "bursts": (
        4,
        solver((0,), (400,), ((12,), lambda x: 15 / (1 + x / 40)), ((-1,), lambda x: 0.8 * x)),
        {"X": lambda x: x, "X > 60 && X < 100": lambda x: 60 < x < 100},
    ),
}


def main() -> None:
    rows = []
    for name, (t_end, solve, observables) in MODELS.items():
        law = solve(t_end)
        for text, observable in observables.items():
            question = {"model": f"{name}.ant", "observe": text, "t_end": t_end}
            rows.append(json.dumps(question | law.moments(observable)))
    Path(__file__).with_name("exact.json").write_text("[\n  " + ",\n  ".join(rows) + "\n]\n")


if __name__ == "__main__":
    main()
