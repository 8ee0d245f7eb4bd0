"""What do interest and inflation change, when each payment counts at its own time?"""

import growinv_jax as gi

inflation = gi.growing_items.extend(
    name="inflation",
    parameters={
        "interest_rate": gi.Parameter(
            default=0, unit="1/time", meaning="rate at which later payments are discounted"
        ),
        "inflation_rate": gi.Parameter(
            default=0, unit="1/time", meaning="rate at which all prices and costs rise"
        ),
    },
    terms={"payment_discount_rate": lambda x, p: p.interest_rate - p.inflation_rate},
)
