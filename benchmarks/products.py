"""The constrained model of the benchmarks."""

import growinv_jax as gi

START, SETUP, LEAST = 100.0, 50.0, 1e-3


def shared_space(products: int) -> gi.Model:
    """Lots that share a store, which is linear, and a number of deliveries, which is not."""
    each = gi.Parameter(size=products, above=0)
    return gi.Model(
        cost=lambda x, p: SETUP * x.orders + p.holding @ x.lots / 2,
        decisions={"lots": gi.Decision(start=START, lower=LEAST, size=products)},
        parameters={"sales": each, "holding": each, "room": None, "deliveries": None},
        terms={"orders": lambda x, p: (p.sales / x.lots).sum()},
        constraints={
            "space": gi.Constraint(lambda x, p: x.lots.sum(), at_most=lambda p: p.room),
            "ramp": gi.Constraint(lambda x, p: x.orders, at_most=lambda p: p.deliveries),
        },
    )
