"""Is it worth making imperfect meat good?"""

import growinv_jax as gi

rework = gi.growing_items.extend(
    name="rework",
    parameters={
        "rework_share": gi.Parameter(
            default=0, at_least=0, at_most=1, meaning="share of the imperfect weight made good"
        ),
        "rework_cost": gi.Parameter(
            default=0, at_least=0, unit="money/weight", meaning="cost of making weight good"
        ),
        "disposal_cost": gi.Parameter(
            default=0, at_least=0, unit="money/weight", meaning="cost of getting rid of the rest"
        ),
    },
    terms={
        "defect_mean": lambda x, p: p.defect_mean * (1 - p.rework_share),
        "inspection_cost": lambda x, p: (
            p.inspection_cost + p.rework_cost * p.rework_share * p.defect_mean
        ),
        "salvage_price": lambda x, p: p.salvage_price - p.disposal_cost,
    },
    outputs={
        "reworked": lambda x, p: (
            x.animals_bought * x.weight_per_animal * p.defect_mean * p.rework_share
        )
    },
)
