"""Shapley effects, against the closed form for a sum of correlated normals."""

import pickle
from itertools import permutations

import numpy as np
import pytest

import growinv_jax as gi

NAMES, WEIGHTS, SDS = ["a", "b", "c", "d"], np.array([1, 2, 0, -1.5]), np.array([1, 0.5, 3, 1])


def linear(weights=WEIGHTS):
    return gi.Model(
        profit=lambda x, p: sum(w * p[n] for w, n in zip(weights, NAMES, strict=True)) - x.x**2,
        decisions={"x": gi.Decision(start=1)},
        parameters=dict.fromkeys(NAMES, 0),
        requires={"a is too large": lambda p: p.a < 50},
    )


LINEAR = linear()


def swept(pairs, out, seed=0):
    vary = {
        n: {"distribution": "normal", "mean": 1, "sd": s} for n, s in zip(NAMES, SDS, strict=True)
    }
    design = {"kind": "random", "size": 20, "seed": seed, "correlation": pairs}
    return gi.sweep({"design": design, "vary": vary}, out, model=LINEAR)


def closed_form(pairs):
    matrix, shares = np.eye(4), np.zeros(4)
    for first, second, rank in pairs:
        i, j = NAMES.index(first), NAMES.index(second)
        matrix[i, j] = matrix[j, i] = 2 * np.sin(np.pi * rank / 6)
    with_sum = matrix @ (WEIGHTS * SDS)
    for order in map(list, permutations(range(4))):
        known = [order[:k] for k in range(1, 5)]
        explained = [
            with_sum[s] @ np.linalg.pinv(matrix[np.ix_(s, s)]) @ with_sum[s] for s in known
        ]
        shares[order] += np.diff(np.r_[0, explained])
    return shares / shares.sum()


CHAINED = [["a", "c", 0.7], ["a", "b", -0.4], ["c", "d", 0.3]]


@pytest.mark.parametrize("pairs", [[], CHAINED, [["a", "c", 1]]])
def test_the_closed_form(pairs, tmp_path):
    found = swept(pairs, tmp_path).shapley_effects()
    assert found.index.tolist() == NAMES
    np.testing.assert_allclose(found["shapley"], closed_form(pairs), atol=0.01)
    assert found["shapley"].sum() == pytest.approx(1)


def test_the_intervals_cover(tmp_path):
    truth, covered = closed_form(CHAINED), []
    for seed in range(50):
        found = swept(CHAINED, tmp_path / str(seed), seed).shapley_effects(
            size=2000, confidence=0.9
        )
        covered += [*((found["shapley_low"] <= truth) & (truth <= found["shapley_high"]))]
    assert 0.83 < np.mean(covered) < 0.96


def test_on_a_grid_it_halves_the_interaction(tmp_path):
    vary = {"feeding_cost": {"min": 10, "max": 40, "steps": 4}, "carbon_tax": [0, 0.1, 0.5]}
    results = gi.sweep({"base": "broiler", "vary": vary, "set": {"feeding_cost": "+10%"}}, tmp_path)
    exact = results.importance("emissions").mean(axis=1)
    np.testing.assert_allclose(
        gi.load(tmp_path).shapley_effects("emissions")["shapley"], exact, atol=0.01
    )


def test_a_loaded_store_needs_its_own_model_and_tells_another(tmp_path):
    loaded = pickle.loads(pickle.dumps(swept([], tmp_path)))
    with pytest.raises(gi.InputError, match="Give that model"):
        loaded.shapley_effects()
    with pytest.warns(UserWarning, match="another profit than the sweep has in 20"):
        loaded.shapley_effects(model=linear(2 * WEIGHTS), size=4096)
    with pytest.raises(gi.InputError, match="constant"):
        loaded.shapley_effects("x", model=LINEAR, size=64)


def test_scenarios_with_no_answer_are_told_or_refused(tmp_path):
    def up_to(top):
        vary = {"a": {"min": 0, "max": top}, "b": {"min": 0, "max": 9}}
        spec = {"design": {"kind": "sobol", "size": 8}, "vary": vary}
        return gi.sweep(spec, tmp_path / str(top), model=LINEAR).shapley_effects(size=4096)

    with pytest.warns(
        UserWarning, match=r"of 4,096 walks \([34].\d%\) met a scenario with no profit"
    ):
        up_to(51)
    with pytest.raises(gi.InputError, match="Narrow the ranges"):
        up_to(99)
