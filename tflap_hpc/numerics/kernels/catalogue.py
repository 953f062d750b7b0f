"""The kernels, by their names under the key `jumps`."""

from ...errors import TflapError, suggest
from .axial import Axial
from .interface import Kernel, Parameter
from .tempered import Tempered

KERNELS: dict[str, type[Kernel]] = {kind.name: kind for kind in (Tempered, Axial)}


def kernel_named(name: str) -> type[Kernel]:
    if not isinstance(name, str) or name not in KERNELS:
        raise TflapError(f"unknown jumps {name!r}; {suggest(str(name), KERNELS)}")
    return KERNELS[name]


def kernel_parameters() -> dict[str, Parameter]:
    """The parameters of all kernels, by name."""
    return {parameter.name: parameter for kind in KERNELS.values() for parameter in kind.parameters}
