"""The farm's result columns, with their units, and what its flags mean."""

_SOURCES = ("purchase", "setup", "feeding", "holding", "inspection")

MEASURES = {
    "profit": "money/time",
    "demand": "weight/time",
    "cycle_time": "time",
    "growth_time": "time",
    "emissions": "emission/time",
}

# The columns that have elasticities.
RESPONSES = ("order_quantity", "backorder_quantity", "price", "profit", "emissions")

# Each meaning ends a sentence that begins "In 12 scenarios".
FLAGS = {
    "price_at_bound": "the price is at a floor, at a cap or fixed",
    "inspection_too_slow": (
        "the plan sells faster than inspection supplies; respect_inspection_rate forbids that"
    ),
    "cycle_shorter_than_growth": (
        "the next order is due before the flock has grown; respect_growth_time forbids that"
    ),
}

_MONEY = (
    "revenue",
    "revenue_sales",
    "revenue_salvage",
    *(f"cost_{source}" for source in (*_SOURCES, "backorder", "carbon")),
)
COSTS = {
    **dict.fromkeys(_MONEY, "money/time"),
    **{f"emissions_{source}": "emission/time" for source in _SOURCES},
}
TIMING = dict.fromkeys(
    ["backorder_inspection_time", "inspection_time", "depletion_time", "shortage_time"], "time"
)
