"""The quantities that are wanted besides those that every solve gives: probes, and functionals."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.grid import Array, Point
from ..answer import Answer, Field
from ..interface import Asked, Case, Facts
from ..quantities import Key, Quantities
from .catalogue import FUNCTIONALS, functionals_behind
from .interface import Functional, Setting, Snapshot


class Wanted(NamedTuple):
    probes: Sequence[Point] = ()
    functionals: Sequence[Functional] = ()

    @classmethod
    def behind(cls, keys: Iterable[Key], fields: Iterable[str] = ()) -> "Wanted":
        """What gave these quantities and these further arrays."""
        keys = list(keys)
        with_fields = (kind() for kind in FUNCTIONALS.values() if kind.field and kind.field in fields)
        functionals = functionals_behind(sorted({(key.quantity, key.argument) for key in keys}))
        return cls(sorted({key.point for key in keys if key.point}), list(dict.fromkeys([*functionals, *with_fields])))

    def joined(self, later: "Wanted") -> "Wanted":
        probes, functionals = [*self.probes, *later.probes], [*self.functionals, *later.functionals]
        return Wanted(list(dict.fromkeys(probes)), list(dict.fromkeys(functionals)))

    def of(self, facts: Facts) -> "Wanted":
        """Without the functionals that do not apply to a series."""
        return self._replace(functionals=[each for each in self.functionals if not each.obstacle(facts)])

    def quantities(self) -> list[Key]:
        """Without their times."""
        probes = [Key("probe", 0, point) for point in self.probes]
        return probes + [key for each in self.functionals for key in each.keys(self.probes)]

    def fields(self) -> set[str]:
        return {each.field for each in self.functionals if each.field}

    def is_among(self, keys: Iterable[Key]) -> bool:
        return {key.timeless for key in keys}.issuperset(self.quantities())

    def includes(self, key: Key) -> bool:
        """Those that every solve gives are always wanted."""
        own = functionals_behind([(key.quantity, key.argument)])
        return (key.point is None or key.point in self.probes) and all(each in self.functionals for each in own)

    def solve(self, case: Case, asked: Asked) -> Answer:
        """All its functionals must apply."""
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
        """Those of its functionals, at every time. The integrals must be known."""
        layers, unseen = setting.facts.equation.layers, setting.array("unseen") if has_unseen else None
        states: dict[float | None, tuple[Array, Array | None]] = {}
        if layers and layers.is_in_time:
            for k, (t, u) in enumerate(zip(setting.array(layers.along), setting.array(layers.array), strict=True)):
                states[float(t)] = u, None if unseen is None else unseen[k]
        else:
            states[None] = setting.array("u"), unseen
        found: Quantities = {}
        for own in (setting, replace(setting, has_profile=False)):
            times = [t for t in states if (t != 0) == own.has_profile]
            snapshots = [_snapshot(own, *states[t], known, t) for t in times]
            for each in self.functionals if times else ():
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
