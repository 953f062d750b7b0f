"""The tempered fractional Poisson problem, -(Δ+λ)^{β/2} u = f in Ω with u given outside, and its relatives."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

__all__ = [
    "Budget",
    "CaseResult",
    "Eigenmodes",
    "Evolution",
    "Limit",
    "Outcome",
    "Refusal",
    "Results",
    "Solution",
    "SteadySolution",
    "TemperedLaplacian",
    "TflapError",
    "TflapWarning",
    "eigenmodes",
    "evolve",
    "open_results",
    "run_job",
    "solve",
    "stationary",
]

if TYPE_CHECKING:
    from .analysis.opening import Results, open_results
    from .analysis.results.case import CaseResult
    from .api.calls import eigenmodes, evolve, solve, stationary
    from .api.laplacian import TemperedLaplacian
    from .api.returns import Eigenmodes, Evolution, SteadySolution
    from .errors import TflapError, TflapWarning
    from .numerics.convergence.limit import Budget, Limit, Refusal
    from .numerics.solutions.solution import Solution
    from .sweep.outcome import Outcome
    from .sweep.run import run_job

# Each name's module is loaded on first use, so that `tflap --help` is instant and a solve loads neither MPI nor HDF5.
_HOMES = {
    "analysis.opening": ("Results", "open_results"),
    "analysis.results.case": ("CaseResult",),
    "api.calls": ("eigenmodes", "evolve", "solve", "stationary"),
    "api.laplacian": ("TemperedLaplacian",),
    "api.returns": ("Eigenmodes", "Evolution", "SteadySolution"),
    "errors": ("TflapError", "TflapWarning"),
    "numerics.convergence.limit": ("Budget", "Limit", "Refusal"),
    "numerics.solutions.solution": ("Solution",),
    "sweep.outcome": ("Outcome",),
    "sweep.run": ("run_job",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
