"""The equations by name. A problem that has the keys of none of them poses the steady one."""

from ..errors import TflapError
from .eigen import Eigen
from .evolution import TimeDependent
from .interface import Equation, Layers
from .reacting import Reacting
from .stationary import Stationary
from .steady import Steady

EQUATIONS: dict[str, type[Equation]] = {
    kind.name: kind for kind in (Steady, Eigen, TimeDependent, Stationary, Reacting)
}


def equation_named(name: str) -> type[Equation]:
    if name not in EQUATIONS:
        raise TflapError(f"the file has cases of the equation {name!r}, which is not known here; upgrade tflap-hpc")
    return EQUATIONS[name]


def quantity_kinds() -> list[str]:
    """The names of quantities that no parameter may have. Later kinds are left out, since a free name stays free."""
    return ["probe", "integral", *(kind.own_quantity for kind in EQUATIONS.values() if kind.own_quantity)]


def with_layers(chosen_by: str) -> dict[str, Layers]:
    """The equations whose layers are chosen by `time`, or by `index`."""
    return {name: kind.layers for name, kind in EQUATIONS.items() if kind.layers and kind.layers.chosen_by == chosen_by}


def keys_of(suited: dict[str, Layers]) -> str:
    """The job keys that pose these equations, for a message."""
    return " or ".join(f"`{layers.along}`" for layers in suited.values())
