"""The features of a problem that keep any scheme but `fitted` from giving a limit."""

from enum import Enum

from .interface import Exterior, Facts


class Obstacle(Enum):
    """An obstacle, with the words for it in a message, and for the cause of its irregular error."""

    SHAPE = "on a shape", "the error of a staircase boundary"
    OWN_LAYER = (
        "with a drift, a diffusion, a skew, or a noise that differs from place to place or in its index",
        "a drift, a diffusion or an uneven noise changes the layer at the boundary, whose error",
    )
    JUMPS = (
        "with data that may jump",
        "the source, the potential or the initial data has a condition or a step, whose error",
    )
    EXTERIOR_JUMPS = "with exterior data that may jump", "the exterior data has a jump, whose error"

    def __init__(self, circumstance: str, cause: str) -> None:
        self.circumstance, self.cause = circumstance, cause


def obstacles_to_a_limit(facts: Facts) -> list[Obstacle]:
    applies = {
        Obstacle.SHAPE: facts.has_shape,
        Obstacle.OWN_LAYER: facts.has_own_layer,
        Obstacle.JUMPS: facts.is_discontinuous,
        Obstacle.EXTERIOR_JUMPS: facts.exterior is Exterior.JUMPS,
    }
    return [] if facts.scheme.is_fitted else [obstacle for obstacle in Obstacle if applies[obstacle]]
