"""The 2-D tempered fractional Poisson problem, -(Δ+λ)^{β/2} u = f in Ω with u given outside, and its relatives."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

__all__ = ["TemperedLaplacian", "TflapError", "eigenmodes", "evolve", "open_results", "run_job", "solve"]

if TYPE_CHECKING:
    from .analysis.results.selection import open_results
    from .api.calls import eigenmodes, evolve, solve
    from .api.laplacian import TemperedLaplacian
    from .errors import TflapError
    from .sweep.run import run_job

# Loaded on first use, so that `tflap --help` is instant and the numerics load neither MPI nor HDF5.
_HOMES = {
    "TemperedLaplacian": "api.laplacian",
    "TflapError": "errors",
    "eigenmodes": "api.calls",
    "evolve": "api.calls",
    "open_results": "analysis.results.selection",
    "run_job": "sweep.run",
    "solve": "api.calls",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
