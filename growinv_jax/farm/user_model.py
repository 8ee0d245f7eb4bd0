"""`growinv_jax.Model`: a user's model, which may be given scenarios as the farm is."""

from functools import partial

from growinv_jax.farm.inputs.conventions import LOGISTIC_ONLY, NO_DEATHS, DefectRange
from growinv_jax.farm.inputs.grower import figures_for
from growinv_jax.farm.inputs.parameters import FIGURES, HOUSES
from growinv_jax.farm.inputs.presets import PRESETS, preset_document
from growinv_jax.modelling import model
from growinv_jax.modelling.conventions import Conventions

_FEED_PRICE = (
    "this cost is for live weight and time, and is no feed price. Name a feed price feed_price, "
    "and give feed_conversion with it"
)
_FEED_FOOTPRINT = (
    "these emissions are for live weight and time, and not for a weight of feed. Name those "
    "feed_footprint, and give feed_conversion with it"
)
_FOR_A_NEWBORN = "it is for the newborns' weight. Divide a figure for each one by newborn_weight"
_NEWBORN_PRICE = f"{_FOR_A_NEWBORN}, or name it newborn_price"
_FARM_CONVENTIONS = Conventions(
    presets={name: partial(preset_document, name) for name in PRESETS},
    restatements=(DefectRange(), LOGISTIC_ONLY, NO_DEATHS),
    derived=figures_for,
    lenient=(*FIGURES, *HOUSES),
    symbols={"y": "order_quantity", "B": "backorder_quantity", "s": "price"},
    likely_meant={
        "price": "fixed_price",
        "demand": "demand_scale",
        "cycle_time": "min_cycle_time",
        "order_quantity": "max_order_quantity",
        "backorder_quantity": "backorder_cost",
        "fcr": "feed_conversion",
        "mortality": "flock_mortality",
    },
    synonyms={
        "backorder": ("backlog", "shortage", "stockout"),
        "carbon": ("co2", "co₂", "emission", "emissions"),
        "cost": ("costs", "price"),
        "defect": ("defects", "defective", "reject"),
        "feeding": ("feed", "food"),
        "flock": ("bird", "total"),
        "holding": ("carrying", "storage"),
        "mean": ("rate", "share"),
        "newborn": ("chick", "poult", "doc"),
        "purchase": ("chick", "newborn", "buying"),
        "setup": ("order", "ordering"),
        "target": ("slaughter", "final"),
        "tax": ("price",),
        "usual": ("current", "selling", "today"),
    },
    mistaken_for={
        "feeding_cost": dict.fromkeys(
            ("money/weight", "money/weight feed", "money/animal"), _FEED_PRICE
        ),
        "feeding_emissions": dict.fromkeys(
            ("emission/weight", "emission/weight feed"), _FEED_FOOTPRINT
        ),
        "purchase_cost": dict.fromkeys(("money", "money/animal"), _NEWBORN_PRICE),
        "purchase_emissions": dict.fromkeys(("emission", "emission/animal"), _FOR_A_NEWBORN),
    },
    missing_hint='a preset such as "example3" has every parameter of the built-in model',
)


class Model(model.Model):
    """A profit to maximise or a cost to minimise, written in JAX for one scenario.

    Attributes:
        profit, cost: One of them, as ``f(x, p)``, with the decisions in ``x`` and the parameters
            in ``p``.
        decisions: Each decision's bounds and start.
        parameters: Each parameter's default, ``None`` if it is required, or a `Parameter`.
        requires: For a reason, a test on ``p``. A row that fails it is ``invalid``.
        outputs: More result columns, each a function of ``(x, p)``.
        terms: Named steps, each a function of ``(x, p)``, which the others read as ``x.name``.
        constraints: Each adds the columns ``<name>_binds`` and ``<name>_shadow_price``.
        cases: The smooth pieces, of which the best feasible one wins and is named in ``case``.
        cautions: For a warning, a test on ``(x, p)``. It is given if any optimum meets the test.
        name: What reports and stored results call the model.

    >>> import growinv_jax as gi
    >>> eoq = gi.Model(
    ...     profit=lambda x, p: -p.setup * p.sales / x.lot - p.holding * x.lot / 2,
    ...     decisions={"lot": gi.Decision(start=100, lower=0)},
    ...     parameters={"sales": None, "setup": 50, "holding": 4},
    ... )
    >>> gi.solve({"sales": [100, 400]}, model=eoq)["lot"].round(6).tolist()
    [50.0, 100.0]
    """

    conventions = _FARM_CONVENTIONS
