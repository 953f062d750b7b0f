"""The quantities that are wanted besides those that every solve gives: probes, and functionals."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import TflapError, suggest
from ...numerics.arrays import Array
from ...numerics.mesh.grid import Point
from ..answer import Answer, Field
from ..interface import Case, Equation, Facts, Series, SolveOptions
from ..quantities import Key, Quantities
from .catalogue import FUNCTIONALS, functionals_behind, name_of
from .interface import Functional, Setting, Snapshot


class Wanted(NamedTuple):
    """The probes and the functionals that a job or a call asks for."""

    probes: Sequence[Point] = ()
    functionals: Sequence[Functional] = ()
    refine_for: Sequence[Key] = ()  # the quantities that must reach an accuracy, if not all must

    @classmethod
    def behind(cls, keys: Iterable[Key], fields: Iterable[str] = ()) -> "Wanted":
        """The probes and functionals that gave these quantities and these further arrays."""
        keys = list(keys)
        with_fields = (kind() for kind in FUNCTIONALS.values() if kind.field and kind.field in fields)
        functionals = functionals_behind(sorted({(key.quantity, key.argument) for key in keys}))
        return cls(sorted({key.point for key in keys if key.point}), list(dict.fromkeys([*functionals, *with_fields])))

    def joined(self, later: "Wanted") -> "Wanted":
        probes, functionals = [*self.probes, *later.probes], [*self.functionals, *later.functionals]
        return Wanted(list(dict.fromkeys(probes)), list(dict.fromkeys(functionals)))

    def of(self, facts: Facts) -> "Wanted":
        """A copy without the probes and the functionals that do not apply to a series."""
        own = self.in_dimension(facts.dimension)
        return own._replace(functionals=[each for each in own.functionals if not each.obstacle(facts)])

    def for_series(self, series: Series) -> "Wanted":
        """The same as `of`, but faster if there are no functionals."""
        return self.of(series.facts()) if self.functionals else self.in_dimension(series.problem.dimension)

    def in_dimension(self, dimension: int) -> "Wanted":
        """A copy for the problems with so many axes, which has only their probes and their quantities."""
        probes = tuple(point for point in self.probes if len(point) == dimension)
        own = Wanted(probes, tuple(replace(each, dimension=dimension) for each in self.functionals))
        lacking = set(self.quantities()).difference(own.quantities()) if self.refine_for else set()
        return own._replace(refine_for=tuple(key for key in self.refine_for if key not in lacking))

    def quantities(self) -> list[Key]:
        """The keys of the wanted quantities, without their times."""
        probes = [Key("probe", 0, point) for point in self.probes]
        return probes + [key for each in self.functionals for key in each.keys(self.probes)]

    def by_name(self, equations: Iterable[Equation] = ()) -> dict[str, Key]:
        """The keys of the wanted quantities and of those that these equations give, by names like probe_0."""
        counts: Counter[str] = Counter()
        found = {}
        for key in [*self.quantities(), Key("integral")]:
            found[name_of(key.quantity, counts[key.quantity])] = key
            counts[key.quantity] += 1
        return found | {name_of(key.quantity, key.number): key for each in equations for key in each.own_keys()}

    def key_named(self, name: str, series: Iterable[Series]) -> Key:
        known = self.by_name(each.equation for each in series)
        if name.lower() not in known:
            raise TflapError(f"there is no quantity {name[:60]!r} to refine for; {suggest(name.lower(), known)}")
        return known[name.lower()]

    def to_refine(self, keys: Iterable[Key], facts: Facts) -> list[Key]:
        """Those of a case's quantities that must reach the accuracy. If it has none of `refine_for`, all must.

        On an unbounded domain the integral counts only for a density, or if there is nothing else.
        """
        own = list(filter(self.includes, keys))
        is_left_out = facts.is_unbounded and not facts.is_forward
        counted = [key for key in own if not (is_left_out and key.quantity == "integral")]
        return [key for key in own if key.timeless in self.refine_for] or counted or own

    def fields(self) -> set[str]:
        return {each.field for each in self.functionals if each.field}

    def is_among(self, keys: Iterable[Key]) -> bool:
        return {key.timeless for key in keys}.issuperset(self.quantities())

    def includes(self, key: Key) -> bool:
        """Whether a quantity is wanted. Those that every solve gives always are."""
        own = functionals_behind([(key.quantity, key.argument)])
        return (key.point is None or key.point in self.probes) and all(each in self.functionals for each in own)

    def solve(self, case: Case, asked: SolveOptions) -> Answer:
        """Solve a case and measure it. All the functionals must apply to it."""
        further = {each.field: each.solve_for_field for each in self.functionals if each.field}
        answer = case.solve(asked._replace(probes=self.probes, further=further))
        if self.functionals:
            fields: dict[str, Field] = answer.fields
            tolerance, sampler = answer.measures["tolerance"], answer.solution.sampler
            setting = Setting(case.series.facts(), sampler, lambda name: fields[name].values, tolerance)
            answer.quantities.update(self.measured(setting, answer.quantities, "unseen" in fields))
            answer.measures["derived_fields"] = " ".join(further)
        return answer

    def measured(self, setting: Setting, known: Quantities, has_unseen: bool) -> Quantities:
        """Measure the functionals at every time. `known` must hold the integrals."""
        layers, unseen = setting.facts.equation.layers, setting.array("unseen") if has_unseen else None
        states: dict[float | None, tuple[Array, Array | None]] = {}
        if layers and layers.is_in_time:
            for k, (t, u) in enumerate(zip(setting.array(layers.along), setting.array(layers.array), strict=True)):
                states[float(t)] = u, None if unseen is None else unseen[k]
        else:
            states[None] = setting.array("u"), unseen
        found: Quantities = {}
        # Times share a setting if they have the same boundary data, and the profile that an initial value lacks.
        groups = defaultdict(list)
        for t in states:
            groups[t if setting.sampler.edges else None, t != 0].append(t)
        for (when, has_profile), times in groups.items():
            own = replace(setting, sampler=setting.sampler.at_time(when), has_profile=has_profile)
            snapshots = [_snapshot(own, *states[t], known, t) for t in times]
            for each in self.functionals:
                for t, readings in zip(times, each.readings(own, snapshots, self.probes), strict=True):
                    found.update(zip((key._replace(time=t) for key in each.keys(self.probes)), readings, strict=True))
        return found


def _snapshot(setting: Setting, u: Array, unseen: Array | None, known: Quantities, t: float | None) -> Snapshot:
    integral = known[Key("integral", time=t)]
    is_recorded = not np.isnan(integral.largest_error)  # an earlier release kept only its tolerance
    error = integral.largest_error if is_recorded else setting.tolerance * float(np.abs(u).max())
    inside = np.broadcast_to(True, u.shape)
    if setting.facts.has_shape:
        inside = setting.inside if setting.sampler.edge else (u != 0) | (not u.any())
    return Snapshot(u, inside, np.broadcast_to(0.0, u.shape) if unseen is None else unseen, error, integral)
