"""The what-if page: its size, and how soon it redraws."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import growinv_jax as gi
from benchmarks.browser import launched, opened
from benchmarks.timing import Log

# From a slider's event until the frame after it is painted. Every tenth move is another slider's.
_MOVES = """async () => {
  const sliders = document.querySelectorAll("input[type=range]"), seconds = [];
  for (let move = 0; move < 60; move++) {
    const slider = sliders[Math.floor(move / 10) % sliders.length], began = performance.now();
    slider[move % 10 < 7 ? "stepUp" : "stepDown"]();
    slider.dispatchEvent(new Event("input"));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    seconds.push((performance.now() - began) / 1000);
  }
  return seconds;
}"""


def pages(log: Log) -> None:
    rng = np.random.default_rng(0)
    models = {"price_taker": "broiler_grower", "deterioration+trade_credit": "broiler"}
    with tempfile.TemporaryDirectory() as folder, launched() as browser:
        for model, base in models.items():
            for count in (12, 500):
                farms = pd.DataFrame(
                    {
                        "farm": [f"Farm {i + 1}" for i in range(count)],
                        "houses": rng.integers(2, 9, count),
                        "max_order_quantity": rng.integers(15, 30, count) * 1000,
                        "feed_price": rng.uniform(0.35, 0.45, count),
                        "feed_conversion": rng.uniform(1.6, 1.9, count),
                    }
                )
                path = gi.report.write_explorer(
                    Path(folder, "page.html"), farms, base=base, model=model
                )
                page, size = opened(browser, path), path.stat().st_size / 1e6
                seconds = page.evaluate(_MOVES)
                page.close()
                worst = float(np.quantile(seconds, 0.95))
                log.add("page", model, count, seconds, p95_s=worst, megabytes=size)
                if count == 12:
                    log.target(f"{model}, 12 farms: the page in MB", size, at_most=2)
                    log.target(
                        f"{model}, 12 farms: ms to redraw, 95% of moves", 1000 * worst, at_most=50
                    )
