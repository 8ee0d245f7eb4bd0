"""How much more should be stocked when a full display sells more?"""

import growinv_jax as gi

stock_dependent_demand = gi.growing_items.extend(
    name="stock_dependent_demand",
    parameters={
        "stock_effect": gi.Parameter(
            default=0, at_least=0, unit="1/time", meaning="further demand for each unit on sale"
        )
    },
    terms={"stock_sales_rate": lambda x, p: p.stock_effect},
    outputs={"induced_sales": lambda x, p: x.sales - x.demand * x.served_share},
)
