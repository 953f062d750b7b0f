"""The terms by their keys, and the columns in which a result file keeps them."""

from typing import Any, NamedTuple

from ...numerics.kernels.catalogue import KERNELS
from ...numerics.kernels.tempered import Tempered
from .diffusion import Diffusion
from .drift import Drift
from .interface import Term
from .jumps import Jumps
from .potential import Potential

# Their order goes into the ids of cases, so a new one comes last.
TERMS: dict[str, Term] = {term.key: term for term in (Drift(), Jumps(), Diffusion(), Potential())}


class Column(NamedTuple):
    name: str
    default: Any  # its value in older files
    format_version: int  # that added it


def term_columns() -> list[Column]:
    """The first kernel besides the paper's adds one for the kernel's name."""
    uniform_first = sorted(TERMS.values(), key=lambda term: not term.is_uniform)
    columns = [Column(term.column, term.cell(term.default), term.format_version) for term in uniform_first]
    columns.append(Column("is_forward", 0, 5))
    versions = [kernel.format_version for kernel in KERNELS.values() if kernel is not Tempered]
    return [*columns, Column("jumps", Tempered.name, min(versions))] if versions else columns


def latest_format_version() -> int:
    """That any term or kernel needs, so that an earlier release refuses a file that it would misread."""
    return max([term.format_version for term in TERMS.values()] + [kind.format_version for kind in KERNELS.values()])


def with_velocity() -> list[Term]:
    return [term for term in TERMS.values() if term.has_velocity]
