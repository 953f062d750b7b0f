"""The terms by their keys, and the columns in which a result file keeps them."""

import math

from ...numerics.kernels.axial import Axial
from ...numerics.kernels.catalogue import KERNELS
from ...numerics.kernels.tempered import Tempered
from .diffusion import Diffusion
from .drift import Drift
from .interface import Column, Term
from .jumps import Jumps
from .noise import NoiseTerm
from .potential import Potential

# Their order goes into the ids of cases, so a new one comes last.
TERMS: dict[str, Term] = {term.key: term for term in (Drift(), Jumps(), Diffusion(), Potential())}


def term_columns() -> list[Column]:
    noise_first = sorted(TERMS.values(), key=lambda term: not isinstance(term, NoiseTerm))
    return [
        *(column for term in noise_first for column in term.columns()),
        Column("is_forward", 0, 5),
        Column("jumps", Tempered.name, Axial.format_version),
        Column("beta_y", math.nan, Axial.format_version, "beta"),
    ]


def latest_format_version() -> int:
    """That any term or kernel needs, so that an earlier release refuses a file that it would misread."""
    return max([each.format_version for each in term_columns()] + [kind.format_version for kind in KERNELS.values()])


def with_thumbnail() -> list[Term]:
    """Those that the profile at the boundary depends on. Where its flag is set, a case stores one under the key."""
    return [term for term in TERMS.values() if term.has_velocity or isinstance(term, NoiseTerm)]
