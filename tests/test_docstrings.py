"""Every public function and class says what its parameters are, and has an example that runs."""

import doctest
import inspect
import re
import shutil
from enum import Enum
from typing import get_type_hints

import pytest
from driving import CONFIGS

import tflap_hpc

EXPORTED = [getattr(tflap_hpc, name) for name in tflap_hpc.__all__]
CALLED = [each for each in EXPORTED if inspect.isfunction(each) or each is tflap_hpc.TemperedLaplacian]
RETURNED = [each for each in EXPORTED if each not in CALLED and not issubclass(each, Exception | Enum)]


def named(thing):
    return thing.__name__


def entries(thing):
    """The names that stand alone on a line, as in NumPy's docstrings."""
    lines = re.findall(r"^(\w+(?:, \w+)*)\n    \S", inspect.getdoc(thing), re.MULTILINE)
    return {name for line in lines for name in line.split(", ")}


@pytest.mark.parametrize("thing", EXPORTED, ids=named)
def test_its_example_runs(thing, shipped):
    shutil.copytree(CONFIGS, "configs")
    shutil.copy(shipped("quickstart"), "quickstart.h5")
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {}, named(thing), None, None)
    failed, tried = doctest.DocTestRunner().run(example)[:2]
    assert tried and not failed


@pytest.mark.parametrize("thing", CALLED, ids=named)
def test_each_parameter_is_in_the_signature_and_is_explained(thing):
    assert set(inspect.signature(thing).parameters) == entries(thing)
    assert inspect.isclass(thing) or "return" in get_type_hints(thing)


@pytest.mark.parametrize("kind", RETURNED, ids=named)
def test_each_field_of_a_result_is_explained(kind):
    fields = {name for name in inspect.get_annotations(kind) if not name.startswith("_")} - {"sampler"}
    assert fields <= entries(kind) and entries(kind)


def test_what_a_call_returns_is_exported_and_its_signature_fits_on_a_screen():
    for call in filter(inspect.isfunction, CALLED):
        assert get_type_hints(call)["return"] in RETURNED and len(str(inspect.signature(call))) < 800
