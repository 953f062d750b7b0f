import numpy as np

from tflap_hpc.numerics.approximation.spline import Spline, cubic_weights


def test_the_error_falls_like_the_fourth_power_of_the_step():
    x, errors = np.linspace(1, 5, 997), []
    for step in (0.2, 0.1):
        nodes = np.arange(0, 6.01, step)
        errors.append(
            np.abs(Spline(0, step, np.array([np.sin(nodes), np.cos(nodes)]))(x) - [np.sin(x), np.cos(x)]).max()
        )
    assert errors[1] < 3e-7
    assert 15 < errors[0] / errors[1] < 20


def test_it_goes_on_straight_beyond_its_ends():
    spline = Spline(0, 1, np.arange(10.0) ** 2)
    assert spline(np.array([-3.0, 12.0])).tolist() == [-3, 81 + 3 * 17]


def test_the_weights_are_exact_for_a_cubic():
    t = np.linspace(0, 1, 7)
    cubic = np.polynomial.Polynomial([2, -1, 3, 5])
    np.testing.assert_allclose(cubic(np.arange(-1.0, 3)) @ cubic_weights(t), cubic(t))
