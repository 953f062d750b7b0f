"""The fast transforms that one axis of a mesh can use."""

from typing import NamedTuple


class Basis(NamedTuple):
    """A one-dimensional transform: `size` values are padded with zeros to `length`, and then transformed."""

    size: int
    length: int
    sine: bool  # a sine transform, and not a cosine transform
    forward: int  # the type of the transform, as transforms.py numbers them
    inverse: int  # the type of its inverse
    middle: bool  # the first value lies on the middle line, where parity.py scales it differently
