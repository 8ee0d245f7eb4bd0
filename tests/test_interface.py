"""What a release made public keeps working.

tests/data/interface.json is the released interface. Add to it when you release; never edit or
remove what it has.
"""

import json

import pytest

import growinv_jax as gi
from growinv_jax.designs import axes, spec
from tests import interface
from tests.helpers import ROOT

RELEASED = json.loads((ROOT / "tests/data/interface.json").read_text("utf-8"))


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_released_call_still_binds(name):
    old, new = RELEASED["python"][name], interface.python_names()[name]
    if old is None:
        assert new is None
        return
    # What was required may have become optional.
    required = {each[0] for each in old if each[2] == "required"}
    new = [[*each[:2], "required"] if each[0] in required else each for each in new]
    assert [each for each in new if each in old] == old
    positional = [each for each in old if each[1] != "keyword_only"]
    assert new[: len(positional)] == positional
    assert [each for each in new if each not in old and each[2] == "required"] == []


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_released_command_line_still_parses(name):
    old, new = RELEASED["commands"][name], interface.commands()[name]
    assert new["arguments"] == old["arguments"]
    assert {flag: new["flags"].get(flag) for flag in old["flags"]} == old["flags"]
    added = [flag for flag in new["flags"] if flag not in old["flags"]]
    assert [flag for flag in added if new["flags"][flag][1] == "required"] == []


def test_released_columns_and_parameters_remain():
    now = interface.names_in_tables()
    assert [name for name in now["results"] if name in RELEASED["results"]] == RELEASED["results"]
    for name, old in RELEASED["parameters"].items():
        assert now["parameters"][name][: len(old)] == old


def test_released_spec_keys_remain():
    forms = {"spec": spec._SpecForm, "design": spec.DesignForm, "steps": axes.Steps}
    for name, keys in RELEASED["spec keys"].items():
        assert set(keys) <= (forms | axes._DISTRIBUTIONS)[name].model_fields.keys()


def test_an_unknown_keyword_is_refused_as_python_would():
    with pytest.raises(TypeError, match=r"solve\(\) got an unexpected keyword argument 'sheets'"):
        gi.solve(base="example3", sheets="a")
