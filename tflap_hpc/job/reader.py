"""A whole job file, validated before any work starts."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..equations.functionals.interface import Functional
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case, Series
from ..equations.quantities import Key
from ..equations.words import Labels
from ..files.paths import expanded, native
from ..numerics.linalg.settings import PRECONDITIONERS, Solver
from ..numerics.mesh.grid import Box, Point, depth_in
from ..problems.polygon import Polygon
from ..problems.problem import Problem
from ..text import exact, exact_point
from .document import Node, parse_document, read_text
from .entry import Entry
from .keeping import Kept, read_store
from .labels_block import read_labels
from .measure_block import read_measure
from .overrides import apply_override
from .problems_block import read_problems
from .review import idle_parameters, reviewed
from .slurm_block import Slurm, read_slurm
from .sweep_block import expand

MAX_PROBES = 1000
MAX_READINGS = 100_000  # probes times times
_MOST_NOTES = 50
_A_PROBE = "[0, 0.5] in `probes: [[0, 0.5]]`"

_KEYS = ("name", "output", "sweep", "solver", "store", "probes", "measure", "labels", "problems", "slurm")


@dataclass(frozen=True)
class Job:
    path: Path
    text: str
    overrides: tuple[str, ...]
    document: Node  # with the overrides applied
    name: str
    output: Path
    log_folder: Path
    cases: tuple[Case, ...]
    problems: tuple[Problem, ...]
    kept: Kept
    probes: tuple[Point, ...]
    slurm: Slurm
    notes: tuple[str, ...]  # what the user should be told, though it is no error
    functionals: tuple[Functional, ...] = ()
    labels: Labels = field(default_factory=dict)
    refine_for: Sequence[Key] = ()

    @property
    def wanted(self) -> Wanted:
        return Wanted(self.probes, self.functionals, self.refine_for)

    def wanted_of(self, series: Series) -> Wanted:
        return self.wanted.for_series(series)


def load_job(
    path: str | os.PathLike[str],
    overrides: Iterable[str] = (),
    output: str | os.PathLike[str] | None = None,
    text: str | None = None,
) -> Job:
    """Read and validate a job. `overrides` are key.path=value settings. `output` and `text` replace the job's own."""
    notes: list[str] = []
    path, overrides = expanded(path, notes.append), tuple(overrides)
    text = read_text(path) if text is None else text
    document = parse_document(text, str(path))
    for setting in overrides:
        document = apply_override(document, setting)
    absent = Entry(Node(None, str(path)))
    keys = dict.fromkeys(_KEYS, absent) | Entry(document).mapping(_KEYS, required=("sweep",))

    name = path.stem if keys["name"].is_empty else keys["name"].line()
    written = Path(f"results/{file_stem(name)}.h5")
    if output is not None or not keys["output"].is_empty:
        written = expanded(keys["output"].line() if output is None else output, notes.append)
    kept = read_store(keys["store"])
    slurm = read_slurm(keys["slurm"])
    logs = expanded(slurm.log_dir, notes.append) if slurm.log_dir else written.parent / "logs"
    probes = _probes(keys["probes"])
    problems = read_problems(keys["problems"], partial(expanded, warn=notes.append, folder=path.parent), notes.append)
    cases, of_the_sweep = expand(keys["sweep"], problems, _solver(keys["solver"]))

    samples = {(id(case.series.problem), id(case.grid)): case for case in cases}.values()  # of each problem and mesh
    boxes = {case.problem.domain for case in samples}
    refined = {case.problem.name for case in samples if case.series.accuracy}
    boxes |= {family.problem.domain for family in problems.values() if family.problem.name in refined}
    for point, item in probes.items():
        _check_probe(point, item, [box for box in boxes if len(box) == len(point)])
    wanted = read_measure(keys["measure"], tuple(probes), samples, notes.append)
    functionals = tuple(wanted.functionals)
    doubts = [*reviewed(samples, problems, functionals), *idle_parameters(samples, problems, functionals)]
    _check_readings(samples, len(probes), keys["probes"])
    return Job(
        path=path,
        text=text,
        overrides=overrides,
        document=document,
        name=name,
        output=written,
        log_folder=logs.absolute(),
        cases=cases,
        problems=tuple(family.problem for family in problems.values()),
        kept=kept,
        probes=tuple(probes),
        slurm=slurm,
        notes=(*notes, *of_the_sweep, *doubts, *_on_arrays(samples), *_on_rectangles(samples)),
        functionals=functionals,
        refine_for=wanted.refine_for,
        labels=read_labels(keys["labels"], list(samples), wanted),
    )


def file_stem(name: str) -> str:
    """A job's name as part of a file name."""
    return native(re.sub(r"[/\\]", "_", name)[:100])


def _solver(entry: Entry) -> Solver:
    readers: dict[str, Callable[[Entry], Any]] = {
        "rtol": Entry.number,
        "max_iterations": Entry.integer,
        "max_unknowns": Entry.integer,
        "preconditioner": lambda entry: entry.choice(PRECONDITIONERS),
    }
    solver = Solver()
    for key, child in entry.mapping(readers).items():
        value = readers[key](child)
        with child.blamed():
            solver = replace(solver, **{key: value}, is_rtol_given=solver.is_rtol_given or key == "rtol")
    return solver


def _probes(entry: Entry) -> dict[Point, Entry]:
    items = [] if entry.is_empty else entry.items()
    if len(items) > MAX_PROBES:
        raise entry.error(f"there are more than {MAX_PROBES} probes; read values from the stored solutions")
    return {(item.number(),) if isinstance(item.node.value, str) else item.pair(_A_PROBE): item for item in items}


def _check_probe(point: Point, item: Entry, boxes: Sequence[Box]) -> None:
    """Refuse a probe that lies in none of the domains of its own dimension."""
    if not boxes and len(point) == 1:
        raise item.error(f"expected two numbers, like {_A_PROBE}, since no problem is on an interval")
    if not boxes:
        raise item.error("expected one number, like 0.5 in `probes: [0, 0.5]`, since every problem is on an interval")
    if not any(depth_in(box, point, 1) >= 0 for box in boxes):
        raise item.error(f"the point {exact_point(*point)} is outside the domain; move it inside")


def _on_arrays(cases: Iterable[Case]) -> list[str]:
    """Notes on what was read from each array file, with any doubt about where its samples lie."""
    notes: dict[str, None] = {}
    for case in cases:
        for source in case.problem.arrays().values():
            notes |= dict.fromkeys([f"read {source.summary}", *(f"warning: {text}" for text in source.warnings)])
            if (
                source.placement == "boundary"
                and source.shape == case.grid.shape
                and not case.series.accuracy
                and not source.has_coordinates
            ):
                doubt = "is read as including the boundary; if it holds interior nodes, add `grid: interior`"
                notes[f"{source.path.name} {doubt}"] = None
    return sorted(notes, key=lambda note: not note.startswith("warning"))[:_MOST_NOTES]


def _on_rectangles(cases: Iterable[Case]) -> list[str]:
    """A warning for each polygon that fills little of its rectangle, with a smaller one that suits every mesh."""
    coarsest: dict[Problem, float] = {}
    for case in cases:
        if isinstance(case.problem.inside, Polygon) and not (case.series.accuracy or case.problem.walls):
            coarsest[case.problem] = max(case.grid.h, coarsest.get(case.problem, 0))
    boxes = defaultdict(list)
    for problem, h in coarsest.items():
        assert isinstance(problem.inside, Polygon)
        boxes[problem.name].append(problem.inside.tighter_box(problem.box, h))
    notes = []
    for name, own in boxes.items():
        if all(own):
            low, high = np.array(own)[..., 0].min(axis=0), np.array(own)[..., 1].max(axis=0)
            sides = ", ".join(f"{axis}: [{exact(a)}, {exact(b)}]" for axis, a, b in zip("xy", low, high, strict=True))
            notes.append(f"warning: {name}: the polygon fills little of its rectangle; give the domain {sides}")
    return notes[:_MOST_NOTES]


def _check_readings(cases: Iterable[Case], probes: int, entry: Entry) -> None:
    times = max(len(case.series.equation.moments) for case in cases)
    if probes * times > MAX_READINGS:
        raise entry.error(
            f"{probes:,} probes at {times:,} times are more than the limit of {MAX_READINGS:,} values a case; "
            "thin either, or read values from the stored `history`"
        )
