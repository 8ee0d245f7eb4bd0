"""Classic problems of global optimisation: each cost, its box, a poor start and its least value.

The values are those that Jamil and Yang (2013), "A literature survey of benchmark functions for
global optimisation problems", and Surjanovic and Bingham's Virtual Library of Simulation
Experiments give.
"""

import jax.numpy as jnp
import numpy as np
from numpy import pi

_FIVE = np.arange(1.0, 6)
_WEIGHTS = np.array([1, 1.2, 3, 3.2])
_HARTMANN_3 = (
    np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]),
    np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]),
)
_HARTMANN_6 = (
    np.array(
        [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ]
    ),
    np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    ),
)
_SHEKEL = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])


def _hartmann(scales, centres):
    return lambda x: -_WEIGHTS @ jnp.exp(-(scales * (x - centres / 1e4) ** 2).sum(1))


def _goldstein_price(v):
    x, y = v
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = 18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2
    return first * (30 + (2 * x - 3 * y) ** 2 * second)


def _camel(v):
    x, y = v
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


def _branin(v):
    x, y = v
    valley = y - 5.1 / (4 * pi**2) * x**2 + 5 / pi * x - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * jnp.cos(x) + 10


def _ackley(x):
    ripples = jnp.exp(jnp.cos(2 * pi * x).mean())
    return 20 + np.e - 20 * jnp.exp(-0.2 * jnp.sqrt((x**2).mean())) - ripples


def _eggholder(v):
    x, y = v[0], v[1] + 47
    return -y * jnp.sin(jnp.sqrt(jnp.abs(y + x / 2))) - x * jnp.sin(jnp.sqrt(jnp.abs(x - y)))


def _shubert(x):
    return (_FIVE * jnp.cos((_FIVE + 1) * x[:, None] + _FIVE)).sum(1).prod()


def _shekel(x):
    return -(1 / (((x - _SHEKEL) ** 2).sum(1) + np.array([0.1, 0.2, 0.2, 0.4, 0.4]))).sum()


def _griewank(x):
    return 1 + (x**2).sum() / 4000 - jnp.cos(x / np.sqrt([1, 2])).prod()


def _michalewicz(x):
    return -(jnp.sin(x) * jnp.sin(np.array([1, 2]) * x**2 / pi) ** 20).sum()


PROBLEMS = {
    "ackley": (_ackley, -30, 32, [17.2, -9.4], 0),
    "branin": (_branin, [-5, 0], [10, 15], [9.9, 14.9], 0.397887),
    "eggholder": (_eggholder, -512, 512, [10, 10], -959.6407),
    "goldstein_price": (_goldstein_price, -2, 2, [1.7, 0.3], 3),
    "griewank": (_griewank, -600, 600, [300, -420], 0),
    "hartmann_3": (_hartmann(*_HARTMANN_3), 0, 1, [0.4, 0.1, 0.2], -3.86278),
    "hartmann_6": (_hartmann(*_HARTMANN_6), 0, 1, [0.4, 0.9, 0.8, 0.6, 0.1, 0.1], -3.32237),
    "michalewicz": (_michalewicz, 0, pi, [2.3, 2.8], -1.8013),
    "rastrigin": (
        lambda x: (10 + x**2 - 10 * jnp.cos(2 * pi * x)).sum(),
        -5.12,
        5.12,
        [4, 3, -2],
        0,
    ),
    "shekel_5": (_shekel, 0, 10, [8, 8, 8, 8], -10.1532),
    "shubert": (_shubert, -10, 10, [1, 1], -186.7309),
    "six_hump_camel": (_camel, [-3, -2], [3, 2], [1.7, -0.8], -1.0316),
    "styblinski_tang": (lambda x: (x**4 - 16 * x**2 + 5 * x).sum() / 2, -5, 5, [3] * 4, -156.6647),
}
