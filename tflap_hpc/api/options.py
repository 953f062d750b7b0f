"""The keyword arguments that `solve`, `eigenmodes` and `evolve` share, each with its type, default and meaning."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypedDict, TypeVar, cast, get_type_hints

from numpy.typing import ArrayLike

from ..equations.functionals.catalogue import FUNCTIONALS
from ..errors import TflapError, suggest
from ..problems.given import Values
from ..problems.terms.catalogue import TERMS
from ..problems.terms.noise import NoiseTerm

Function = TypeVar("Function", bound=Callable[..., Any])


class About(NamedTuple):
    default: Any
    meaning: str


class Options(TypedDict, total=False):
    h: Annotated[
        float | str | None,
        About(None, 'In place of an accuracy, the width of the one mesh to solve on, like 0.125 or "1/64".'),
    ]
    accuracy: Annotated[
        float | str | None,
        About(
            None,
            "The relative error that each of the `limits` is to reach. The meshes are then chosen for you, and u is "
            "that of the finest. `converged` says whether it was reached.",
        ),
    ]
    probes: Annotated[ArrayLike, About((), "The points at which u gets a limit, like [(0, 0), (0.5, 0)].")]
    scheme: Annotated[
        str | None,
        About(None, "bilinear, central, spectral or fitted. By default fitted with an accuracy, and bilinear with h."),
    ]
    normalization: Annotated[str, About("fractional", "The kernel's constant: fractional or tempered.")]
    domain: Annotated[
        Sequence[Sequence[float]] | None,
        About(
            None,
            "The rectangle ((x0, x1), (y0, y1)). By default it is (-1, 1)², or the smallest with whole-number corners "
            "around a polygon. With an accuracy, a bounded shape needs none.",
        ),
    ]
    inside: Annotated[
        Values | None, About(None, "A shape within that rectangle, as an expression, a function or a boolean array.")
    ]
    polygon: Annotated[
        Any,
        About(
            None,
            "In place of that: a list of vertices; a list of rings, the outer one first; a list of such pieces; the "
            "path of a file, or a dict with `file` and a job's keys beside it; or anything with `__geo_interface__`.",
        ),
    ]
    crs: Annotated[
        Any, About(None, 'The system that the polygon is projected to, like "EPSG:32632". x and y are then in it.')
    ]
    jumps: Annotated[str, About("isotropic", "isotropic, or axes for independent jumps along x and along y.")]
    beta_y: Annotated[
        float | str | None,
        About(None, 'With jumps="axes", the index along y, as a number or a formula. By default beta.'),
    ]
    aspect: Annotated[
        float | str | None,
        About(
            None,
            'With jumps="axes" or without jumps, a cell\'s height over its width h. By default it is 1 with h, and is '
            "chosen for you with an accuracy.",
        ),
    ]
    # Each term says what it means, in problems/terms/.
    drift: Any
    intensity: Any
    diffusion: Any
    potential: Values | None
    # And each functional, in equations/functionals/.
    variance: bool
    peak: bool
    levels: ArrayLike
    regions: Sequence[str | Callable[..., Any]]
    rtol: Annotated[
        float | None,
        About(
            None,
            "The relative residual ‖f - A u‖ / ‖f‖ that each linear solve is to reach. By default it is 1e-10 with h, "
            "and otherwise follows from the accuracy.",
        ),
    ]
    max_iterations: Annotated[int, About(5000, "The most iterations for one linear system.")]
    preconditioner: Annotated[str, About("tau", "tau, which with a drift stands for multigrid, or none.")]
    max_unknowns: Annotated[float, About(2e7, "With an accuracy, the most nodes that a mesh may have.")]
    progress: Annotated[bool, About(False, "With an accuracy, True prints a line for each mesh to standard error.")]
    threads: Annotated[int, About(1, "The number of threads for the transforms.")]
    symmetry: Annotated[bool, About(True, "False iterates on the whole mesh, and not on each parity class.")]


def _about(name: str) -> About:
    if term := TERMS.get(name):
        return About(term.default if isinstance(term, NoiseTerm) else None, term.meaning)
    if functional := FUNCTIONALS.get(name):
        return About(() if functional.example else False, functional.meaning)
    return get_type_hints(Options, include_extras=True)[name].__metadata__[0]


_TYPES = get_type_hints(Options)
_ABOUT = {name: _about(name) for name in (*_TYPES, *TERMS, *FUNCTIONALS)}


def with_defaults(given: Mapping[str, Any]) -> Options:
    for name in given.keys() - _ABOUT.keys():
        raise TflapError(f"the argument {name!r} does not apply here; {suggest(name, _ABOUT)}")
    return cast(Options, {name: given.get(name, about.default) for name, about in _ABOUT.items()})


def lists_its_options(function: Function) -> Function:
    """So that `help` shows each in the signature in place of **options, and in the docstring in place of {options}."""
    signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    own = [each for each in signature.parameters.values() if each.kind is not inspect.Parameter.VAR_KEYWORD]
    shared = [
        inspect.Parameter(name, keyword, default=about.default, annotation=_TYPES.get(name, Any))
        for name, about in _ABOUT.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *shared])
    del function.__annotations__["options"]  # which only a type checker can resolve
    entries = (
        f"{name}\n{textwrap.indent(textwrap.fill(about.meaning, 108), '    ')}" for name, about in _ABOUT.items()
    )
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", "\n".join(entries))
    return function
