"""The library: eight models built on the farm. `growinv models` lists them."""

from functools import wraps

from growinv_jax.modelling.model import reading_no_globals
from growinv_jax.models.deterioration import deterioration
from growinv_jax.models.emission_cap import emission_cap
from growinv_jax.models.many_products import many_products as _many_products
from growinv_jax.models.partial_backorders import partial_backorders
from growinv_jax.models.shipments import shipments
from growinv_jax.models.slaughter_weight import slaughter_weight
from growinv_jax.models.trade_credit import trade_credit
from growinv_jax.models.volume_discounts import volume_discounts

__all__ = [
    "deterioration",
    "emission_cap",
    "many_products",
    "partial_backorders",
    "shipments",
    "slaughter_weight",
    "trade_credit",
    "volume_discounts",
]


many_products = wraps(_many_products)(lambda n: reading_no_globals(_many_products(n)))
for _name in {*__all__} - {"many_products"}:
    reading_no_globals(globals()[_name])
