"""Every public function and class says what its parameters are, and has an example that runs."""

import doctest
import inspect
import re
import shutil
from typing import get_type_hints

import pytest
from driving import CONFIGS

import tflap_hpc
from tflap_hpc.analysis.results.case import CaseResult
from tflap_hpc.analysis.results.selection import Results
from tflap_hpc.api.returns import Eigenmodes, Evolution, SteadySolution
from tflap_hpc.numerics.limit import Limit
from tflap_hpc.numerics.solution import Solution
from tflap_hpc.sweep.outcome import Outcome

CALLED = [getattr(tflap_hpc, name) for name in tflap_hpc.__all__]
RETURNED = [Solution, SteadySolution, Eigenmodes, Evolution, Limit, Outcome, Results, CaseResult]


def named(thing):
    return thing.__name__


def entries(thing):
    """The names that stand alone on a line, as in NumPy's docstrings."""
    lines = re.findall(r"^(\w+(?:, \w+)*)\n    \S", inspect.getdoc(thing), re.MULTILINE)
    return {name for line in lines for name in line.split(", ")}


@pytest.mark.parametrize("thing", CALLED + RETURNED, ids=named)
def test_its_example_runs(thing, shipped):
    shutil.copytree(CONFIGS, "configs")
    shutil.copy(shipped("quickstart"), "quickstart.h5")
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {}, named(thing), None, None)
    failed, tried = doctest.DocTestRunner().run(example)[:2]
    assert tried and not failed


@pytest.mark.parametrize("thing", [each for each in CALLED if each is not tflap_hpc.TflapError], ids=named)
def test_each_parameter_is_in_the_signature_and_is_explained(thing):
    assert set(inspect.signature(thing).parameters) == entries(thing)
    assert inspect.isclass(thing) or "return" in get_type_hints(thing)


@pytest.mark.parametrize("kind", RETURNED, ids=named)
def test_each_field_of_a_result_is_explained(kind):
    fields = {name for name in inspect.get_annotations(kind) if not name.startswith("_")} - {"sampler"}
    assert fields <= entries(kind) and entries(kind)
