"""The kernels, by their names under the key `jumps`."""

from ...errors import TflapError, suggest
from .interface import Kernel, Parameter
from .skewed import Skewed
from .tempered import Tempered

KERNELS: dict[str, type[Kernel]] = {kind.name: kind for kind in (Tempered, Skewed)}


def kernel_named(name: str) -> type[Kernel]:
    if not isinstance(name, str) or name not in KERNELS:
        raise TflapError(f"unknown jumps {name!r}; {suggest(str(name), KERNELS)}")
    return KERNELS[name]


def kernel_parameters() -> dict[str, Parameter]:
    """The parameters of all kernels, by name."""
    return {parameter.name: parameter for kind in KERNELS.values() for parameter in kind.parameters}


def kernel_columns() -> list[Parameter]:
    """The same, with one for each axis in place of a parameter that may differ by axis."""
    return [each for parameter in kernel_parameters().values() for each in parameter.by_axis]
