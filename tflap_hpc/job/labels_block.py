"""The `labels` block: a reader's names for the axes, the solution, the parameters and the quantities."""

from collections.abc import Sequence

from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case
from ..equations.quantities import EIGENVALUE, FREQUENCY
from ..equations.words import OF_PROBLEM, Labels
from ..errors import suggest
from .entry import Entry, canonical

_LONGEST = 100
_BUILT_IN = ("x", "y", "u", "t", "beta", "lambda", "gamma", "integral", EIGENVALUE.name, FREQUENCY.name)


def read_labels(entry: Entry, cases: Sequence[Case], wanted: Wanted) -> Labels:
    """Read the labels. One under the name of a problem is for that problem's u."""
    entries = entry.entries()
    known = _keys(cases, wanted) if entries else {}
    labels: dict[str, str] = {}
    for typed, child in entries.items():
        if canonical(typed) not in known:
            raise child.error(f"the job has nothing of this name to label; {suggest(canonical(typed), known)}")
        if child.is_mapping or isinstance(child.node.value, list):
            raise child.error("a label is text; put quotes around one that has brackets, a comma or a colon")
        if len(text := child.line()) > _LONGEST:
            raise child.error(f"the label is longer than {_LONGEST} characters; shorten it")
        if known[canonical(typed)] in labels:
            raise child.error("this is labelled twice; keep only one")
        labels[known[canonical(typed)]] = text
    return labels


def _keys(cases: Sequence[Case], wanted: Wanted) -> dict[str, str]:
    """The names that may be labelled, by their canonical spellings.

    Of two things with one name, the later one is meant.
    """
    problems = {case.problem.name: case.problem for case in cases}
    parameters = [name for problem in problems.values() for name, _ in problem.parameters]
    keys = {canonical(name): OF_PROBLEM + name for name in problems} | {"time": "t"}
    return keys | {canonical(name): name for name in (*_BUILT_IN, *wanted.fields(), *wanted.by_name(), *parameters)}
