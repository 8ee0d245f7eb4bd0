"""Problems from Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

Each has the book's number, start and optimum. ``x[1]`` is the book's x₁. For 106 the book's
7049.33 has since been improved on, and the optimum here is the best known.
"""

from math import inf, pi, sqrt
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.numpy import cos, exp, log, sin

import growinv_jax as gi


class Problem(NamedTuple):
    cost: object
    start: tuple
    optimum: float
    positive: object = lambda x: []
    zero: object = lambda x: []
    lower: object = -inf
    upper: object = inf

    def model(self):
        """A problem with bounds alone."""
        decision = gi.Decision(
            start=[self.start], lower=self.lower, upper=self.upper, size=len(self.start)
        )
        return gi.Model(
            cost=lambda x, p: p.scale * self.cost([None, *x.x]),
            decisions={"x": decision},
            parameters={"scale": 1},
        )


def as_one_model(problems):
    """One program for them all, since each takes seconds to compile.

    Each is a case that only its own ``number`` allows. Decisions that it lacks are held at 0.
    """
    size = max(len(each.start) for each in problems.values())

    def setting(field):
        rows = [np.resize(getattr(each, field), len(each.start)) for each in problems.values()]
        table = np.array([np.pad(row, (0, size - len(row))) for row in rows], float)
        return lambda p: jnp.asarray(table)[jnp.argmax(np.array([*problems]) == p.number)]

    def case(number, problem):
        def on_entries(function):
            return lambda x, p: function([None, *x.x[: len(problem.start)]])

        def each(functions, name, **limit):
            return {
                f"{name}_{i}": gi.Constraint(on_entries(lambda x, i=i: functions(x)[i]), **limit)
                for i in range(len(functions([None, *map(float, problem.start)])))
            }

        chosen = gi.Constraint(
            lambda x, p: 0, at_most=lambda p: jnp.where(p.number == number, inf, -inf)
        )
        own = each(problem.positive, "g", at_least=0) | each(problem.zero, "h", equals=0)
        cost = on_entries(problem.cost)
        return gi.Case(
            cost=lambda x, p: p.scale * cost(x, p), constraints={"chosen": chosen, **own}
        )

    start, lower, upper = map(setting, ("start", "lower", "upper"))
    return gi.Model(
        decisions={"x": gi.Decision(start=start, lower=lower, upper=upper, size=size)},
        parameters={"number": None, "scale": 1},
        cases={str(number): case(number, each) for number, each in problems.items()},
    )


def rosenbrock(x):
    return 100 * (x[2] - x[1] ** 2) ** 2 + (1 - x[1]) ** 2


def product(x):
    return jnp.prod(jnp.array(x[1:]))


def squares(x):
    return sum(each**2 for each in x[1:])


def three_equations(x):
    return [squares(x) - 10, x[2] * x[3] - 5 * x[4] * x[5], x[1] ** 3 + x[2] ** 3 + 1]


def linear_three(x, first):
    return [x[1] + 3 * x[2] - first, x[3] + x[4] - 2 * x[5], x[2] - x[5]]


def chain(x):
    return (x[2] + x[3] - 2) ** 2 + (x[4] - 1) ** 2 + (x[5] - 1) ** 2


# fmt: off
PROBLEMS = {
    1: Problem(rosenbrock, (-2, 1), 0, lower=(-inf, -1.5)),
    3: Problem(lambda x: x[2] + 1e-5 * (x[2] - x[1]) ** 2, (10, 1), 0, lower=(-inf, 0)),
    4: Problem(lambda x: (x[1] + 1) ** 3 / 3 + x[2], (1.125, 0.125), 8 / 3, lower=(1, 0)),
    5: Problem(
        lambda x: sin(x[1] + x[2]) + (x[1] - x[2]) ** 2 - 1.5 * x[1] + 2.5 * x[2] + 1,
        (0, 0), -sqrt(3) / 2 - pi / 3, lower=(-1.5, -3), upper=(4, 3)),
    6: Problem(lambda x: (1 - x[1]) ** 2, (-1.2, 1), 0, zero=lambda x: [10 * (x[2] - x[1] ** 2)]),
    7: Problem(
        lambda x: log(1 + x[1] ** 2) - x[2], (2, 2), -sqrt(3),
        zero=lambda x: [(1 + x[1] ** 2) ** 2 + x[2] ** 2 - 4]),
    8: Problem(lambda x: -1.0, (2, 1), -1, zero=lambda x: [squares(x) - 25, x[1] * x[2] - 9]),
    9: Problem(
        lambda x: sin(pi * x[1] / 12) * cos(pi * x[2] / 16), (0, 0), -0.5,
        zero=lambda x: [4 * x[1] - 3 * x[2]]),
    10: Problem(
        lambda x: x[1] - x[2], (-10, 10), -1,
        lambda x: [-3 * x[1] ** 2 + 2 * x[1] * x[2] - x[2] ** 2 + 1]),
    11: Problem(
        lambda x: (x[1] - 5) ** 2 + x[2] ** 2 - 25, (4.9, 0.1), -8.498464223,
        lambda x: [x[2] - x[1] ** 2]),
    12: Problem(
        lambda x: x[1] ** 2 / 2 + x[2] ** 2 - x[1] * x[2] - 7 * x[1] - 7 * x[2], (0, 0), -30,
        lambda x: [25 - 4 * x[1] ** 2 - x[2] ** 2]),
    13: Problem(
        lambda x: (x[1] - 2) ** 2 + x[2] ** 2, (-2, -2), 1,
        lambda x: [(1 - x[1]) ** 3 - x[2]], lower=0),
    14: Problem(
        lambda x: (x[1] - 2) ** 2 + (x[2] - 1) ** 2, (2, 2), 9 - 2.875 * sqrt(7),
        lambda x: [1 - x[1] ** 2 / 4 - x[2] ** 2], lambda x: [x[1] - 2 * x[2] + 1]),
    15: Problem(
        rosenbrock, (-2, 1), 306.5,
        lambda x: [x[1] * x[2] - 1, x[1] + x[2] ** 2], upper=(0.5, inf)),
    16: Problem(
        rosenbrock, (-2, 1), 0.25,
        lambda x: [x[1] + x[2] ** 2, x[1] ** 2 + x[2]], lower=(-0.5, -inf), upper=(0.5, 1)),
    17: Problem(
        rosenbrock, (-2, 1), 1,
        lambda x: [x[2] ** 2 - x[1], x[1] ** 2 - x[2]], lower=(-0.5, -inf), upper=(0.5, 1)),
    18: Problem(
        lambda x: x[1] ** 2 / 100 + x[2] ** 2, (2, 2), 5,
        lambda x: [x[1] * x[2] - 25, squares(x) - 25], lower=(2, 0), upper=50),
    19: Problem(
        lambda x: (x[1] - 10) ** 3 + (x[2] - 20) ** 3, (20.1, 5.84), -6961.81381,
        lambda x: [(x[1] - 5) ** 2 + (x[2] - 5) ** 2 - 100,
                   82.81 - (x[2] - 5) ** 2 - (x[1] - 6) ** 2], lower=(13, 0), upper=100),
    21: Problem(
        lambda x: x[1] ** 2 / 100 + x[2] ** 2 - 100, (-1, -1), -99.96,
        lambda x: [10 * x[1] - x[2] - 10], lower=(2, -50), upper=50),
    22: Problem(
        lambda x: (x[1] - 2) ** 2 + (x[2] - 1) ** 2, (2, 2), 1,
        lambda x: [2 - x[1] - x[2], x[2] - x[1] ** 2]),
    23: Problem(
        squares, (3, 1), 2,
        lambda x: [x[1] + x[2] - 1, squares(x) - 1, 9 * x[1] ** 2 + x[2] ** 2 - 9,
                   x[1] ** 2 - x[2], x[2] ** 2 - x[1]], lower=-50, upper=50),
    24: Problem(
        lambda x: ((x[1] - 3) ** 2 - 9) * x[2] ** 3 / (27 * sqrt(3)), (1, 0.5), -1,
        lambda x: [x[1] / sqrt(3) - x[2], x[1] + sqrt(3) * x[2], 6 - x[1] - sqrt(3) * x[2]],
        lower=0),
    26: Problem(
        lambda x: (x[1] - x[2]) ** 2 + (x[2] - x[3]) ** 4, (-2.6, 2, 2), 0,
        zero=lambda x: [(1 + x[2] ** 2) * x[1] + x[3] ** 4 - 3]),
    27: Problem(
        lambda x: (x[1] - 1) ** 2 / 100 + (x[2] - x[1] ** 2) ** 2, (2, 2, 2), 0.04,
        zero=lambda x: [x[1] + x[3] ** 2 + 1]),
    28: Problem(
        lambda x: (x[1] + x[2]) ** 2 + (x[2] + x[3]) ** 2, (-4, 1, 1), 0,
        zero=lambda x: [x[1] + 2 * x[2] + 3 * x[3] - 1]),
    29: Problem(
        lambda x: -product(x), (1, 1, 1), -16 * sqrt(2),
        lambda x: [48 - x[1] ** 2 - 2 * x[2] ** 2 - 4 * x[3] ** 2]),
    30: Problem(
        squares, (1, 1, 1), 1, lambda x: [x[1] ** 2 + x[2] ** 2 - 1],
        lower=(1, -10, -10), upper=10),
    31: Problem(
        lambda x: 9 * x[1] ** 2 + x[2] ** 2 + 9 * x[3] ** 2, (1, 1, 1), 6,
        lambda x: [x[1] * x[2] - 1], lower=(-10, 1, -10), upper=(10, 10, 1)),
    32: Problem(
        lambda x: (x[1] + 3 * x[2] + x[3]) ** 2 + 4 * (x[1] - x[2]) ** 2, (0.1, 0.7, 0.2), 1,
        lambda x: [6 * x[2] + 4 * x[3] - x[1] ** 3 - 3], lambda x: [1 - sum(x[1:])], lower=0),
    33: Problem(
        lambda x: (x[1] - 1) * (x[1] - 2) * (x[1] - 3) + x[3], (0, 0, 3), sqrt(2) - 6,
        lambda x: [x[3] ** 2 - x[2] ** 2 - x[1] ** 2, squares(x) - 4],
        lower=0, upper=(inf, inf, 5)),
    34: Problem(
        lambda x: -x[1], (0, 1.05, 2.9), -0.83403244524796,
        lambda x: [x[2] - exp(x[1]), x[3] - exp(x[2])], lower=0, upper=(100, 100, 10)),
    35: Problem(
        lambda x: 9 - 8 * x[1] - 6 * x[2] - 4 * x[3] + 2 * x[1] ** 2 + 2 * x[2] ** 2 + x[3] ** 2
        + 2 * x[1] * x[2] + 2 * x[1] * x[3],
        (0.5, 0.5, 0.5), 1 / 9, lambda x: [3 - x[1] - x[2] - 2 * x[3]], lower=0),
    36: Problem(
        lambda x: -product(x), (10, 10, 10), -3300,
        lambda x: [72 - x[1] - 2 * x[2] - 2 * x[3]], lower=0, upper=(20, 11, 42)),
    37: Problem(
        lambda x: -product(x), (10, 10, 10), -3456,
        lambda x: [72 - x[1] - 2 * x[2] - 2 * x[3], x[1] + 2 * x[2] + 2 * x[3]],
        lower=0, upper=42),
    38: Problem(
        lambda x: rosenbrock(x) + 90 * (x[4] - x[3] ** 2) ** 2 + (1 - x[3]) ** 2
        + 10.1 * ((x[2] - 1) ** 2 + (x[4] - 1) ** 2) + 19.8 * (x[2] - 1) * (x[4] - 1),
        (-3, -1, -3, -1), 0, lower=-10, upper=10),
    39: Problem(
        lambda x: -x[1], (2, 2, 2, 2), -1,
        zero=lambda x: [x[2] - x[1] ** 3 - x[3] ** 2, x[1] ** 2 - x[2] - x[4] ** 2]),
    40: Problem(
        lambda x: -product(x), (0.8, 0.8, 0.8, 0.8), -0.25,
        zero=lambda x: [x[1] ** 3 + x[2] ** 2 - 1, x[1] ** 2 * x[4] - x[3], x[4] ** 2 - x[2]]),
    41: Problem(
        lambda x: 2 - x[1] * x[2] * x[3], (2, 2, 2, 2), 52 / 27,
        zero=lambda x: [x[1] + 2 * x[2] + 2 * x[3] - x[4]], lower=0, upper=(1, 1, 1, 2)),
    42: Problem(
        lambda x: sum((x[i] - i) ** 2 for i in (1, 2, 3, 4)), (1, 1, 1, 1), 28 - 10 * sqrt(2),
        zero=lambda x: [x[1] - 2, x[3] ** 2 + x[4] ** 2 - 2]),
    43: Problem(
        lambda x: squares(x) + x[3] ** 2 - 5 * x[1] - 5 * x[2] - 21 * x[3] + 7 * x[4],
        (0, 0, 0, 0), -44,
        lambda x: [8 - squares(x) - x[1] + x[2] - x[3] + x[4],
                   10 - squares(x) - x[2] ** 2 - x[4] ** 2 + x[1] + x[4],
                   5 - 2 * x[1] ** 2 - x[2] ** 2 - x[3] ** 2 - 2 * x[1] + x[2] + x[4]]),
    44: Problem(
        lambda x: x[1] - x[2] - x[3] - x[1] * x[3] + x[1] * x[4] + x[2] * x[3] - x[2] * x[4],
        (0, 0, 0, 0), -15,
        lambda x: [8 - x[1] - 2 * x[2], 12 - 4 * x[1] - x[2], 12 - 3 * x[1] - 4 * x[2],
                   8 - 2 * x[3] - x[4], 8 - x[3] - 2 * x[4], 5 - x[3] - x[4]], lower=0),
    48: Problem(
        lambda x: (x[1] - 1) ** 2 + (x[2] - x[3]) ** 2 + (x[4] - x[5]) ** 2, (3, 5, -3, 2, -2), 0,
        zero=lambda x: [sum(x[1:]) - 5, x[3] - 2 * (x[4] + x[5]) + 3]),
    52: Problem(
        lambda x: (4 * x[1] - x[2]) ** 2 + chain(x), (2, 2, 2, 2, 2), 1859 / 349,
        zero=lambda x: linear_three(x, 0)),
    60: Problem(
        lambda x: (x[1] - 1) ** 2 + (x[1] - x[2]) ** 2 + (x[2] - x[3]) ** 4, (2, 2, 2),
        0.03256820025, zero=lambda x: [x[1] * (1 + x[2] ** 2) + x[3] ** 4 - 4 - 3 * sqrt(2)],
        lower=-10, upper=10),
    61: Problem(
        lambda x: 4 * x[1] ** 2 + 2 * x[2] ** 2 + 2 * x[3] ** 2 - 33 * x[1] + 16 * x[2] - 24 * x[3],
        (0, 0, 0), -143.6461422,
        zero=lambda x: [3 * x[1] - 2 * x[2] ** 2 - 7, 4 * x[1] - x[3] ** 2 - 11]),
    63: Problem(
        lambda x: 1000 - squares(x) - x[2] ** 2 - x[1] * x[2] - x[1] * x[3], (2, 2, 2), 961.7151721,
        zero=lambda x: [8 * x[1] + 14 * x[2] + 7 * x[3] - 56, squares(x) - 25], lower=0),
    64: Problem(
        lambda x: 5 * x[1] + 50000 / x[1] + 20 * x[2] + 72000 / x[2] + 10 * x[3] + 144000 / x[3],
        (1, 1, 1), 6299.842428, lambda x: [1 - 4 / x[1] - 32 / x[2] - 120 / x[3]], lower=1e-5),
    65: Problem(
        lambda x: (x[1] - x[2]) ** 2 + (x[1] + x[2] - 10) ** 2 / 9 + (x[3] - 5) ** 2, (-5, 5, 0),
        0.9535288567, lambda x: [48 - squares(x)], lower=(-4.5, -4.5, -5), upper=(4.5, 4.5, 5)),
    71: Problem(
        lambda x: x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3], (1, 5, 5, 1), 17.0140173,
        lambda x: [product(x) - 25], lambda x: [squares(x) - 40], lower=1, upper=5),
    76: Problem(
        lambda x: x[1] ** 2 + x[2] ** 2 / 2 + x[3] ** 2 + x[4] ** 2 / 2 - x[1] * x[3] + x[3] * x[4]
        - x[1] - 3 * x[2] + x[3] - x[4],
        (0.5, 0.5, 0.5, 0.5), -4.681818181,
        lambda x: [5 - x[1] - 2 * x[2] - x[3] - x[4], 4 - 3 * x[1] - x[2] - 2 * x[3] + x[4],
                   x[2] + 4 * x[3] - 1.5], lower=0),
    77: Problem(
        lambda x: (x[1] - 1) ** 2 + (x[1] - x[2]) ** 2 + (x[3] - 1) ** 2 + (x[4] - 1) ** 4
        + (x[5] - 1) ** 6,
        (2, 2, 2, 2, 2), 0.24150513,
        zero=lambda x: [x[1] ** 2 * x[4] + sin(x[4] - x[5]) - 2 * sqrt(2),
                        x[2] + x[3] ** 4 * x[4] ** 2 - 8 - sqrt(2)]),
    78: Problem(product, (-2, 1.5, 2, -1, -1), -2.91970041, zero=three_equations),
    80: Problem(
        lambda x: exp(product(x)), (-2, 2, 2, -1, -1), 0.0539498478, zero=three_equations,
        lower=(-2.3, -2.3, -3.2, -3.2, -3.2), upper=(2.3, 2.3, 3.2, 3.2, 3.2)),
    100: Problem(
        lambda x: (x[1] - 10) ** 2 + 5 * (x[2] - 12) ** 2 + x[3] ** 4 + 3 * (x[4] - 11) ** 2
        + 10 * x[5] ** 6 + 7 * x[6] ** 2 + x[7] ** 4 - 4 * x[6] * x[7] - 10 * x[6] - 8 * x[7],
        (1, 2, 0, 4, 0, 1, 1), 680.6300573,
        lambda x: [127 - 2 * x[1] ** 2 - 3 * x[2] ** 4 - x[3] - 4 * x[4] ** 2 - 5 * x[5],
                   282 - 7 * x[1] - 3 * x[2] - 10 * x[3] ** 2 - x[4] + x[5],
                   196 - 23 * x[1] - x[2] ** 2 - 6 * x[6] ** 2 + 8 * x[7],
                   3 * x[1] * x[2] - 4 * x[1] ** 2 - x[2] ** 2 - 2 * x[3] ** 2 - 5 * x[6]
                   + 11 * x[7]]),
    106: Problem(
        lambda x: x[1] + x[2] + x[3], (5000, 5000, 5000, 200, 350, 150, 225, 425), 7049.2480205,
        lambda x: [1 - 0.0025 * (x[4] + x[6]), 1 - 0.0025 * (x[5] + x[7] - x[4]),
                   1 - 0.01 * (x[8] - x[5]),
                   x[1] * x[6] - 833.33252 * x[4] - 100 * x[1] + 83333.333,
                   x[2] * x[7] - 1250 * x[5] - x[2] * x[4] + 1250 * x[4],
                   x[3] * x[8] - 1250000 - x[3] * x[5] + 2500 * x[5]],
        lower=(100, 1000, 1000, 10, 10, 10, 10, 10),
        upper=(10000, 10000, 10000, 1000, 1000, 1000, 1000, 1000)),
}

# From Moré, Garbow and Hillstrom, Testing Unconstrained Optimization Software (1981).
BEALE = Problem(
    lambda x: sum((y - x[1] * (1 - x[2] ** i)) ** 2 for i, y in enumerate((1.5, 2.25, 2.625), 1)),
    (1, 1), 0)
POWELL_BADLY_SCALED = Problem(
    lambda x: (1e4 * x[1] * x[2] - 1) ** 2 + (exp(-x[1]) + exp(-x[2]) - 1.0001) ** 2, (0, 1), 0)
# fmt: on
