"""The terms by their keys, and the columns in which a result file keeps them."""

import math

from ...numerics.kernels.catalogue import KERNELS, kernel_columns
from ...numerics.kernels.interface import Parameter
from ...numerics.kernels.tempered import Tempered
from .diffusion import Diffusion
from .drift import Drift
from .interface import Column, Term
from .jumps import Jumps
from .potential import Potential

# Their order goes into the ids of cases, so a new one comes last.
TERMS: dict[str, Term] = {term.key: term for term in (Drift(), Jumps(), Diffusion(), Potential())}


def term_columns() -> list[Column]:
    noise_first = sorted(TERMS.values(), key=lambda term: not term.is_noise)
    return [
        *(column for term in noise_first for column in term.columns()),
        Column("is_forward", 0, 5),
        Column("jumps", Tempered.name, 7),
        *map(_column_of, kernel_columns()),
    ]


def latest_format_version() -> int:
    """The latest format version that any term or kernel needs.

    An earlier release then refuses a file that it would misread.
    """
    return max([each.format_version for each in term_columns()] + [kind.format_version for kind in KERNELS.values()])


def _column_of(parameter: Parameter) -> Column:
    name, default, since = parameter.name, parameter.default, parameter.format_version
    return Column(name, math.nan, since, default) if isinstance(default, str) else Column(name, float(default), since)
