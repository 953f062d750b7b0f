"""The continuous operator on any smooth function, by polar quadrature as in the paper's Appendix A.

About each point the plane is cut into a small disk, where opposite directions cancel the singularity,
four triangles that reach the sides of the rectangle, and the outside, where the function vanishes.
"""

import numpy as np
from scipy.special import roots_jacobi

from ..numerics.approximation.quadrature import gauss
from ..numerics.approximation.spline import lagrange_matrix
from ..numerics.arrays import Array
from ..numerics.averaging.data import Function
from ..numerics.interrupt import blocks
from ..numerics.kernels.interface import IsotropicKernel
from ..numerics.mesh.grid import Box

_EVALUATIONS = 2**15  # evaluations of u at a time, so that they stay in the cache


def polar_operator(u: Function, kernel: IsotropicKernel, box: Box, x: Array, y: Array, order: int) -> Array:
    """Compute L u with c = 1 at the points (x[k], y[k]), for a u that is taken as 0 outside `box`.

    `order` is the number of Gauss points along a ray; the cost grows with its square.
    """
    (x0, x1), (y0, y1) = box
    largest_disk = min(min(x1 - x0, y1 - y0) * 2 / order, 4 / kernel.lam if kernel.lam else np.inf)
    jacobi = roots_jacobi(24, 0, 1 - kernel.beta)
    values = np.empty(len(x))
    for run in blocks(len(x), _EVALUATIONS // order**2):
        px, py = x[run], y[run]
        gaps = np.array([x1 - px, y1 - py, px - x0, py - y0])  # to the sides, anticlockwise from the right
        radius = np.minimum(gaps.min(axis=0) / 2, largest_disk)
        centre = u(px, py)
        total = 2 * np.pi * centre * kernel.tail(radius)
        total -= _disk(u, kernel, px, py, centre, radius, jacobi)
        for side in range(4):
            total -= _triangle(u, kernel, px, py, radius, np.roll(gaps, -side, axis=0), 1j**side, order)
        values[run] = total
    return values


def _disk(
    u: Function, kernel: IsotropicKernel, x: Array, y: Array, centre: Array, radius: Array, jacobi: list[Array]
) -> Array:
    """Integrate the kernel times u - centre over the disk.

    The mean of u - centre on a circle, over r², is smooth in r². It is sampled well away from r = 0,
    where rounding would swamp it, and interpolated to the nodes of a rule for the weight r^{1-β}.
    """
    samples = np.cos((np.arange(8) + 0.5) * np.pi / 16)
    angles = np.arange(24) * np.pi / 12
    r = radius[:, None, None] * samples[:, None]
    circles = u(x[:, None, None] + r * np.cos(angles), y[:, None, None] + r * np.sin(angles))
    quotients = (circles - centre[:, None, None]).mean(axis=2) / samples**2
    nodes, weights = (jacobi[0] + 1) / 2, jacobi[1] * 2 ** (kernel.beta - 2)
    at_nodes = quotients @ lagrange_matrix(samples**2, nodes**2).T
    tempering = np.exp(kernel.log_tempering(kernel.lam * np.outer(radius, nodes)))
    return 2 * np.pi * radius**-kernel.beta * ((at_nodes * tempering) @ weights)


def _triangle(
    u: Function, kernel: IsotropicKernel, x: Array, y: Array, radius: Array, gaps: Array, normal: complex, order: int
) -> Array:
    """Integrate the kernel times u between the disk and the side at the distance gaps[0], in the direction `normal`.

    A ray ends gaps[0] sinh t along the side, and its points are spaced in log r, so that the rule
    stays accurate however close the point is to the boundary.
    """
    distance = gaps[0][:, None]
    first, last = -np.arcsinh(gaps[3][:, None] / distance), np.arcsinh(gaps[1][:, None] / distance)
    t_nodes, t_weights = gauss(2 * order)
    r_nodes, r_weights = gauss(order)
    t = first + (last - first) * t_nodes
    stretch = np.cosh(t)
    direction = (normal * (1 + 1j * np.sinh(t)) / stretch)[..., None]
    span = np.log(distance * stretch / radius[:, None])
    log_r = np.log(radius)[:, None, None] + span[..., None] * r_nodes
    r = np.exp(log_r)
    values = u(x[:, None, None] + r * direction.real, y[:, None, None] + r * direction.imag)
    rays = (values * np.exp(kernel.log_tempering(kernel.lam * r) - kernel.beta * log_r)) @ r_weights
    return ((last - first) * span / stretch * rays) @ t_weights
