"""The sides of a domain as a user states them: their kinds, their infinite ends, and the window."""

import math
from collections.abc import Mapping
from typing import Any

from ..errors import TflapError, suggest
from ..numerics.mesh.axis import Interval
from ..numerics.mesh.grid import Box
from ..numerics.mesh.walls import Pair, Wall, Walls

_NAMED = {wall.value: wall for wall in Wall if wall is not Wall.INFINITE}
_EXAMPLE = "like periodic, or {x: [reflecting, absorbing], y: periodic}"


def walls_of(stated: Any, box: Box) -> Walls | None:
    """The walls of a box whose ends may be infinite, or None if all its sides absorb.

    `stated` is one word for all sides, or gives a word or a pair of words by the name of an axis. On an interval it may
    be that pair itself.
    """
    by_axis = _by_axis(stated, box, "walls") if isinstance(stated, Mapping) else dict.fromkeys("xy", stated)
    if len(box) > 1 and isinstance(stated, list | tuple):
        raise TflapError(f"a list could be the two axes or the two ends of each; name the axes, {_EXAMPLE}")
    pairs = tuple(
        _pair(by_axis.get(name), side, name, isinstance(stated, Mapping)) for name, side in zip("xy", box, strict=False)
    )
    if isinstance(stated, str) and not any(_wall(stated) in pair for pair in pairs):
        raise TflapError(f"no side is finite, so none can be {stated}; leave out the walls, or give finite ends")
    return Walls(pairs) if any(wall is not Wall.ABSORBING for pair in pairs for wall in pair) else None


def window_of(stated: Any, box: Box) -> Box:
    """The box with each infinite end replaced by that of the window, where that is given. It is given like a domain."""
    if stated is None:
        return box
    if all(math.isfinite(high - low) for low, high in box):
        raise TflapError("a window is for a domain with an infinite end; leave it out")
    if not isinstance(stated, Mapping):
        is_one_side = len(box) == 1 and len(stated) == 2 if isinstance(stated, list | tuple) else True
        stated = dict(zip("xyz", [stated] if is_one_side else stated, strict=False))
    given = _by_axis(stated, box, "window")
    return tuple(
        _side(given[name], side, name) if name in given else side for name, side in zip("xy", box, strict=False)
    )


def _by_axis(stated: Mapping[Any, Any], box: Box, what: str) -> dict[str, Any]:
    names = "xy"[: len(box)]
    for name in stated:
        if str(name).lower() not in tuple(names):
            raise TflapError(f"the domain has no axis {str(name)[:20]!r} for its {what}; give {' and '.join(names)}")
    return {name.lower(): value for name, value in stated.items()}


def _pair(stated: Any, side: Interval, name: str, is_its_own: bool) -> Pair:
    is_a_pair = isinstance(stated, list | tuple)
    words = list(stated) if is_a_pair else ["absorbing" if stated is None else stated] * 2
    if len(words) != 2:
        raise TflapError(f"the walls of {name} are not one kind or two; write them {_EXAMPLE}")
    low, high = (Wall.INFINITE if math.isinf(end) else _wall(word) for word, end in zip(words, side, strict=True))
    lost = [
        word for word, end in zip(words, side, strict=True) if math.isinf(end) and _wall(word) is not Wall.ABSORBING
    ]
    if lost and (is_a_pair or (is_its_own and low is high)):
        raise TflapError(f"an infinite end of {name} cannot be {lost[0]}; name one kind for its finite end alone")
    if (low is Wall.PERIODIC) != (high is Wall.PERIODIC):
        raise TflapError(f"{name} is periodic at one end only; give it two finite ends, and make both periodic")
    return low, high


def _wall(word: Any) -> Wall:
    if not isinstance(word, str) or word.strip().lower() not in _NAMED:
        raise TflapError(f"unknown kind of wall {str(word)[:40]!r}; {suggest(str(word), _NAMED)}")
    return _NAMED[word.strip().lower()]


def _side(stated: Any, side: Interval, name: str) -> Interval:
    """One side of the window. It reaches to any finite end of the domain."""
    try:
        low, high = map(float, stated)
    except (TypeError, ValueError):
        low = high = math.nan
    if isinstance(stated, str) or not (side[0] <= low < high <= side[1] and high - low < 1e100):
        domain = f"{side[0]:g} < {name} < {side[1]:g}"
        raise TflapError(
            f"the window {str(stated)[:60]} is no finite part of {domain}; give its two ends, like [-3, 3]"
        )
    return low if math.isinf(side[0]) else side[0], high if math.isinf(side[1]) else side[1]
