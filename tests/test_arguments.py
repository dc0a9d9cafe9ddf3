"""Arguments of a wrong type, given to the public functions."""

import inspect
import pickle
import re
import warnings

import numpy as np
import pytest

import wattfront
from wattfront import InputError

REQUIRED = {
    "source": "valve3",
    "scenario": "valve3",
    "certificate": "proof.json",
    "cap": 1.0,
    "key": "demand",
    "values": [800],
    **dict.fromkeys(("path", "out", "folder"), "out"),
}
# `doctor` raises nothing, and reports what it cannot use among its findings.
FUNCTIONS = [name for name in wattfront.__all__ if name.islower() and name != "doctor"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_refuses_an_object_of_no_use(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(wattfront, name)
    parameters = inspect.signature(function).parameters
    known = REQUIRED | {"model": wattfront.build("eed6"), "result": None}
    if name == "write_report":
        known["result"] = wattfront.audit("valve3", cost=8234.07)
    usual = {key: known[key] for key, each in parameters.items() if each.default is each.empty}
    # Any object is true or false, so a switch takes them all.
    for key in (key for key, each in parameters.items() if not isinstance(each.default, bool)):
        with pytest.raises(InputError):
            function(**usual | {key: object()})


@pytest.mark.parametrize(
    ("name", "arguments", "keywords", "message"),
    [
        ("front", ("eed10", "many"), {}, "points must be a whole number or a list (each item a"),
        (
            "sweep",
            ("eed10", 5, [1]),
            {},
            "key must be text or a list (each item text), not the int",
        ),
        ("study", ({"seeds": 2}, "out"), {}, "source must be text or a path, not the dict"),
    ],
)
def test_the_message_names_the_parameter_and_what_it_takes(name, arguments, keywords, message):
    with pytest.raises(InputError, match=f"^{name}: .*{re.escape(message)}"):
        getattr(wattfront, name)(*arguments, **keywords)


def test_a_problem_and_the_options_of_a_scenario_are_checked_too():
    with pytest.raises(InputError, match="objectives must be a list"):
        wattfront.Problem(wattfront.build("eed6"), 2)
    with pytest.raises(InputError, match="options must be a dictionary"):
        wattfront.load("eed6").with_options("demand=900")


def test_numpy_values_whole_floats_and_iterators_are_accepted():
    demands = iter(np.array([800, 850]))
    keywords = {"smooth": np.False_, "gap": np.float32(1e-3), "workers": np.int64(1)}
    swept = wattfront.sweep("valve3", "demand", demands, objective="cost", **keywords)
    assert len(swept.to_frame()) == 2
    assert wattfront.run("valve3", "de", evaluations=2e2).evaluations == 200


def test_a_call_that_works_outside_its_annotations_is_accepted():
    assert wattfront.load("valve3", options=[("demand", 900)]).demand == (900,)
    assert wattfront.solve("valve3", smooth=None).status == "optimal"


def test_a_public_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(wattfront.solve)) is wattfront.solve


def test_a_warning_points_at_the_line_of_the_caller(write):
    units = write("units.csv", "p_min,p_max,a,b,c\n0,100,0.002,10,500\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        wattfront.load(units, demand=50)
    assert {each.filename for each in caught} == {__file__}
