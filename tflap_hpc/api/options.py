"""The keyword arguments that `solve`, `eigenmodes` and `evolve` share, each with its type, default and meaning."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypedDict, TypeVar, cast, get_type_hints

from numpy.typing import ArrayLike

from ..equations.functionals.catalogue import FUNCTIONALS
from ..errors import TflapError, suggest
from ..numerics.kernels.catalogue import kernel_parameters
from ..problems.formulas.scalars import count, flag, named, number, text
from ..problems.given import Values
from ..problems.terms.catalogue import TERMS

Function = TypeVar("Function", bound=Callable[..., Any])


class About(NamedTuple):
    """The default and the meaning of a keyword argument."""

    default: Any
    meaning: str
    read: Callable[[Any], Any] | None = None  # checks a single value; the others are checked where they are used


class Keywords(TypedDict, total=False):
    h: Annotated[
        float | str | None,
        About(None, 'In place of an accuracy, the width of the one mesh to solve on, like 0.125 or "1/64".', number),
    ]
    accuracy: Annotated[
        float | str | None,
        About(
            None,
            "The relative error that each of the `limits` is to reach. The meshes are then chosen for you, and u is "
            "that of the finest. `converged` says whether it was reached.",
            number,
        ),
    ]
    probes: Annotated[
        ArrayLike, About((), "The points at which u gets a limit, like [(0, 0), (0.5, 0)], or on an interval [0, 0.5].")
    ]
    scheme: Annotated[
        str | None,
        About(
            None,
            "bilinear, central, spectral or fitted. By default it is bilinear with h where that can serve, and "
            "otherwise fitted.",
            text,
        ),
    ]
    normalization: Annotated[str, About("fractional", "The kernel's constant: fractional or tempered.", text)]
    domain: Annotated[
        Sequence[Sequence[float]] | None,
        About(
            None,
            "The rectangle ((x0, x1), (y0, y1)). By default it is (-1, 1)², or the smallest with whole-number corners "
            "around a polygon. With an accuracy, a bounded shape needs none.",
        ),
    ]
    interval: Annotated[
        Sequence[float] | None,
        About(
            None,
            "In place of that, the interval (x0, x1) of a problem in one dimension. Expressions and functions then "
            "have only x, arrays have one axis, and nothing is a pair.",
        ),
    ]
    walls: Annotated[
        str | Sequence[str] | Mapping[str, str | Sequence[str]] | None,
        About(
            None,
            'absorbing, reflecting or periodic: for all sides, or by axis like {"x": ("reflecting", "absorbing")}. '
            "They absorb by default. An end of the domain or the interval may also be infinite.",
        ),
    ]
    window: Annotated[
        Sequence[Any] | Mapping[str, Sequence[float]] | None,
        About(
            None,
            "With an infinite end, the part in which the mesh is finest and that is drawn, given like the domain or "
            "the interval. By default it follows from the data and the terms.",
        ),
    ]
    inside: Annotated[
        Values | None,
        About(None, "A part of that rectangle or interval, as an expression, a function or a boolean array."),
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
    jumps: Annotated[str, About("isotropic", "isotropic, or axes for independent jumps along x and along y.", text)]
    beta_y: float | str | None  # a kernel says what each of its parameters means, in numerics/kernels/
    skew: float | str | Sequence[float | str] | None
    lam_minus: float | str | Sequence[float | str] | None
    aspect: Annotated[
        float | str | None,
        About(
            None,
            'With jumps="axes" or without jumps, a cell\'s height over its width h. By default it is 1 with h, and is '
            "chosen for you with an accuracy.",
            number,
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
    moments: Sequence[str | Callable[..., Any]]
    refine_for: Annotated[
        Sequence[str] | str,
        About(
            (),
            'The names of the `limits` that must reach the accuracy, like ["probe_0"]. By default all must. The others '
            "get whatever bars those meshes give.",
        ),
    ]
    rtol: Annotated[
        float | None,
        About(
            None,
            "The relative residual ‖f - A u‖ / ‖f‖ that each linear solve is to reach. By default it is 1e-10 with h, "
            "and otherwise follows from the accuracy.",
            number,
        ),
    ]
    max_iterations: Annotated[
        int,
        About(5000, "The most iterations for one linear system, and the most steps from one time to the next.", count),
    ]
    preconditioner: Annotated[str, About("tau", "tau, which with a drift stands for multigrid, or none.", text)]
    max_unknowns: Annotated[float, About(2e7, "With an accuracy, the most nodes that a mesh may have.", number)]
    progress: Annotated[
        bool,
        About(
            False, "True prints a line for each mesh to standard error, and some while a long one steps in time.", flag
        ),
    ]
    threads: Annotated[int, About(1, "The number of threads for the transforms.", count)]
    symmetry: Annotated[bool, About(True, "False iterates on the whole mesh, and not on each parity class.", flag)]


_OF_KERNELS = {parameter.argument: parameter for parameter in kernel_parameters().values()}


def _about(name: str) -> About:
    if term := TERMS.get(name):
        return About(term.default if term.is_noise else None, term.meaning)
    if parameter := _OF_KERNELS.get(name):
        return About(None, parameter.meaning)
    if functional := FUNCTIONALS.get(name):
        return About((), functional.meaning) if functional.example else About(False, functional.meaning, flag)
    return get_type_hints(Keywords, include_extras=True)[name].__metadata__[0]


_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_ABOUT = {name: _about(name) for name in (*Keywords.__annotations__, *TERMS, *_OF_KERNELS, *FUNCTIONALS)}


def with_defaults(given: Mapping[str, Any]) -> Keywords:
    """Every option, with each single value checked and converted to its type."""
    for name in given.keys() - _ABOUT.keys():
        raise TflapError(f"the argument {name!r} does not apply here; {suggest(name, _ABOUT)}")
    options = {name: given.get(name, about.default) for name, about in _ABOUT.items()}
    for name, value in given.items():
        default, _, read = _ABOUT[name]
        if read and value is not default:
            options[name] = named(name, read, value)
    return cast(Keywords, options)


def lists_its_options(function: Function) -> Function:
    """List the shared options in a function's signature and docstring, in place of **options and {options}.

    The signature is shown without types, which would make it several screens long. Type checkers read the source.
    """
    given = inspect.signature(function).parameters.values()
    own = [each.replace(annotation=each.empty) for each in given if each.kind is not each.VAR_KEYWORD]
    shared = [inspect.Parameter(name, _KEYWORD, default=about.default) for name, about in _ABOUT.items()]
    returned = function.__annotations__["return"]
    vars(function)["__signature__"] = inspect.Signature([*own, *shared], return_annotation=returned)
    del function.__annotations__["options"]  # which only a type checker can resolve
    entries = (
        f"{name}\n{textwrap.indent(textwrap.fill(about.meaning, 108), '    ')}" for name, about in _ABOUT.items()
    )
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", "\n".join(entries))
    return function
