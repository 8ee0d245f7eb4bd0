"""What does a grower earn who fills the houses, and sells each flock at the market's price?"""

from growinv_jax.farm.whole_flocks.model import whole_flocks

from .enterprise import enterprise

price_taker = whole_flocks.assembled(enterprise.extend(name="price_taker").parts, "price_taker")
