"""Random problems with a reaction or with data that varies in time, whose answers use none of the package.

They come from Fourier series, collocation with Jacobi polynomials, plain differences and closed forms. SciPy's Radau
method takes the steps in time, and is restarted at each jump or pulse of the data.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import root
from scipy.sparse import diags

from ..interval import Interval
from .between_walls import LINE, inverted, psi, random_noise
from .calls import drawn_from
from .on_a_line import Drawn, Random

_NAMES = {name: getattr(np, name) for name in ("sin", "cos", "exp", "where", "abs", "pi")}
_NAMES["tanh"] = partial(np.tanh, dtype=float)  # of a truth value, NumPy would take it in half precision
_RING = [-math.pi, math.pi]


def _function(text: str) -> Callable:
    code = compile(text.replace("^", "**"), "", "eval")
    return lambda **variables: eval(code, _NAMES, variables) * 1.0


def _number(random: Random, low: float, high: float) -> float:
    return round(float(random.uniform(low, high)), 3)


def _reaction(random: Random) -> str:
    rate, level = round(float(10 ** random.uniform(-0.3, 0.8)), 2), _number(random, 0.1, 0.45)
    kinds = "u*(1 - u)", "(u - u^3)", f"3*u*(1 - u)*(u - {level})", "(-u^2*tanh(u))", "(u*exp(-u) - 0.3*u)", "sin(2*u)"
    return f"{rate}*{random.choice(kinds)}"


def _wave(random: Random) -> str:
    return f"sin({_number(random, 0.5, 5)}*t + {_number(random, 0, 6)})"


def _event(random: Random, last: float) -> tuple[str, list[float]]:
    """A function of time that switches on, or is a short pulse or a wave, with the times around which it changes."""
    start, width = _number(random, 0.1 * last, 0.8 * last), float(f"{last * 10 ** random.uniform(-4, -1.3):.2g}")
    return [
        (f"(t > {start})", [start]),
        (f"(t > {start})*(t < {start} + {width})*{0.3 / width:.3g}", [start, start + width]),
        (f"exp(-((t - {start})/{width})^2)*{0.2 / width:.3g}", [start + k * width for k in (-6, -2, 0, 2, 6)]),
        (f"(1 + {_wave(random)})/2", []),
    ][random.integers(4)]


def _times(random: Random) -> list[float]:
    last = round(float(10 ** random.uniform(-0.3, 0.7)), 2)
    return [round(last * random.uniform(0.15, 0.7), 3), last]


def _followed(
    rate: Callable, first: np.ndarray, times: list[float], events: Sequence[float] = (), **how: object
) -> list:
    states, u = [], first
    for start, end in pairwise(sorted({0, *times, *(t for t in events if 0 < t < times[-1])})):
        inner = partial(np.clip, a_min=start + 1e-13 * end, a_max=end - 1e-13 * end)
        u = solve_ivp(lambda t, u: rate(inner(t), u), (start, end), u, rtol=1e-9, atol=1e-12, **how).y[:, -1]  # noqa: B023
        states += [u] * (end in times)
    return states


def _by_fourier(
    options: dict, initial: str, times: list[float], events: Sequence[float], length: float, n: int
) -> dict:
    """On a ring or a torus of this length. `options` are those of `evolve`."""
    dimension = np.size(options["probes"][0])
    nodes, k = (np.arange(n) / n - 0.5) * length, 2 * np.pi / length * np.fft.fftfreq(n, 1 / n)
    place, waves = dict(zip("xy", np.ix_(*[nodes] * dimension), strict=False)), np.ix_(*[k] * dimension)
    noise = {key: options[key] for key in ("beta", "lam", "skew") if key in options}
    symbol = np.array([psi(each, noise) for each in k]) if dimension == 1 else np.hypot(*waves) ** options["beta"]
    terms = {key: _function(str(options.get(key, 0))) for key in ("intensity", "drift", "source", "reaction")}

    def rate(t: float, flat: np.ndarray) -> np.ndarray:
        u = flat.reshape(symbol.shape)
        now, modes = {key: each(t=t, u=u, **place) for key, each in terms.items()}, np.fft.fftn(u)
        total = now["source"] + now["reaction"] - now["intensity"] * np.fft.ifftn(symbol * modes).real
        return (total + (now["drift"] * np.fft.ifft(1j * k * modes).real if dimension == 1 else 0)).ravel()

    first = _function(initial)(**place) + np.zeros(symbol.shape)
    states = np.reshape(_followed(rate, first.ravel(), times, events, method="DOP853"), (-1, *symbol.shape))
    phases = np.exp(1j * sum(wave * (c - nodes[0]) for wave, c in zip(waves, np.ravel(options["probes"]), strict=True)))
    at_the_probe = [(np.fft.fftn(u) * phases).mean().real for u in states]
    return {"probe_0": np.array(at_the_probe), "integral": np.array([u.mean() * length**dimension for u in states])}


def _ring(random: Random) -> Drawn:
    times, initial = _times(random), f"{_number(random, 0.3, 1.2)}*exp({_number(random, 1, 4)}*(cos(x - 1) - 1))"
    options = random_noise(random, 0.7) | {"interval": _RING, "walls": "periodic", "probes": [_number(random, -3, 3)]}
    options |= {"reaction": _reaction(random), "intensity": f"{_number(random, 0.05, 0.3)}*(1.2 + {_wave(random)})"}
    event, events = _event(random, times[-1])
    options["source"] = f"{event}*(1 + sin(x - t))/2"
    if random.random() < 0.4:
        options["drift"] = f"{_wave(random)} + 0.3*cos(x)"
    elif not options["skew"] and random.random() < 0.5:
        options["scheme"] = "spectral"
    return (
        "evolve",
        [initial, times],
        options,
        lambda n: _by_fourier(options, initial, times, events, 2 * np.pi, n // 2 + 1),
    )


def _torus(random: Random) -> Drawn:
    times, initial = _times(random), f"0.5 + 0.3*cos(x + {_number(random, 0, 6)})*cos(y) + 0.15*sin(2*y)"
    options = {"beta": _number(random, 0.8, 2), "intensity": _number(random, 0.1, 0.4), "reaction": _reaction(random)}
    options |= {"domain": [_RING] * 2, "walls": "periodic", "probes": [random.uniform(-3, 3, 2).tolist()]}
    options |= {"scheme": str(random.choice(["fitted", "spectral"]))}
    return (
        "evolve",
        [initial, times],
        options,
        lambda n: _by_fourier(options, initial, times, [], 2 * np.pi, n // 4 + 1),
    )


def _front(random: Random) -> Drawn:
    """Fisher's front on the whole line, with jumps so light that a long ring can stand for it."""
    times, initial = _times(random), f"{_number(random, 0.1, 1)}*exp(-x^2)"
    noise = {"beta": 2} if random.random() < 0.3 else {"beta": _number(random, 0.6, 1.9), "lam": _number(random, 1, 3)}
    options = noise | {"intensity": _number(random, 0.2, 1), "reaction": f"{_number(random, 0.5, 1.5)}*u*(1 - u)"}
    options |= {"interval": LINE, "probes": [_number(random, 0, 3)]}
    return "evolve", [initial, times], options, lambda n: _by_fourier(options, initial, times, [], 100, 4 * n + 1)


def _patch(random: Random) -> Drawn:
    """An interval whose surroundings are all at one level, which changes. Less that level, u vanishes at the ends."""
    times, beta, skew = _times(random), _number(random, 0.8, 1.95), _number(random, -0.7, 0.7) * random.integers(2)
    skew *= abs(beta - 1) > 0.15
    (event, events), x = _event(random, times[-1]), _number(random, -0.8, 0.8)
    level = f"0.3*sin({_number(random, 1, 4)}*t)^2" if random.random() < 0.3 else ""
    options = {"beta": beta, "skew": skew, "interval": [-1, 1], "probes": [x], "reaction": _reaction(random)}
    options |= {"source": f"{event}*exp(x)", "intensity": f"0.3*(1.5 + {_wave(random)})" if random.integers(2) else 0.3}
    options |= {"exterior": level} if level else {}
    initial = str(random.choice(["1", "0.5*(1 - x^2)", "0"]))

    def truths(n: int) -> dict:
        line, g = Interval.of(beta, np.ones_like, count=n // 4, skew=skew), _function(level or "0")
        intensity, source, reaction = (_function(str(options[key])) for key in ("intensity", "source", "reaction"))

        def rate(t: float, u: np.ndarray) -> np.ndarray:
            return source(t=t, x=line.nodes) + reaction(u=u) - intensity(t=t) * (line.matrix @ (u - g(t=t)))

        first = _function(initial)(x=line.nodes) + 0 * line.nodes
        states = _followed(rate, first, times, events, method="Radau", jac=lambda t, _: -intensity(t=t) * line.matrix)
        levels = g(t=np.array(times)) + np.zeros(2)
        rest = states - levels[:, None]
        return {"probe_0": rest @ line.reading(x) + levels, "integral": rest @ line.weights + 2 * levels}

    return "evolve", [initial, times], options, truths


def _population(random: Random) -> Drawn:
    """The steady state of a population on an interval, from barely alive to crowded."""
    beta, skew, x = (
        _number(random, 0.7, 1.95),
        _number(random, -0.8, 0.8) * random.integers(2),
        _number(random, -0.9, 0.9),
    )
    skew *= abs(beta - 1) > 0.15
    rate = Interval.of(beta, np.ones_like, count=30, skew=skew).eigenvalues(1)[0] * (1 + 10 ** random.uniform(-1, 1))
    reaction = f"{rate:.4g}*u*(1 + {_number(random, 0, 0.5)}*x^2 - u^{random.integers(1, 3)})"

    def truths(n: int) -> dict:
        line, R = Interval.of(beta, np.ones_like, count=n // 2, skew=skew), _function(reaction)
        inverse, u = np.linalg.inv(line.matrix), np.full(n // 2, 1.5)
        u = solve_ivp(lambda _, u: R(u=u, x=line.nodes) - line.matrix @ u, (0, 30 / rate), u, "BDF").y[:, -1]
        u = root(lambda u: inverse @ R(u=u, x=line.nodes) - u, u, tol=1e-13).x
        return {"probe_0": line.reading(x) @ u, "integral": line.weights @ u}

    options = {"beta": beta, "skew": skew, "interval": [-1, 1], "probes": [x], "reaction": reaction, "guess": 1.5}
    return "solve", [0], options, truths


def _rod(random: Random) -> Drawn:
    """Brownian motion with a drift and boundary values that vary, and a habitat with sharp edges."""
    times, noise, x = _times(random), _number(random, 0.05, 0.5), float(random.integers(-8, 9) / 10)
    (event, events), edge, alive = _event(random, times[-1]), random.integers(2, 8) / 10, _reaction(random)
    options = {"beta": 2, "intensity": noise, "interval": [-1, 1], "probes": [x], "drift": f"{_wave(random)} - x/2"}
    options |= {"exterior": f"tanh({event})*(1 + x)/2", "reaction": f"where(abs(x) < {edge}, {alive}, -u)"}

    def by_differences(cells: int) -> np.ndarray:
        nodes, h = np.linspace(-1, 1, cells + 1), 2 / cells
        drift, g, R = (_function(text) for text in (options["drift"], options["exterior"], alive))
        share = np.clip((edge - np.abs(nodes[1:-1])) / h + 0.5, 0, 1)

        def whole(t: float, u: np.ndarray) -> np.ndarray:
            return np.concatenate([[0], u, [g(t=t, x=1)]])

        def rate(t: float, u: np.ndarray) -> np.ndarray:
            v = whole(t, u)
            moved = noise * np.diff(v, 2) / h**2 + drift(t=t, x=nodes[1:-1]) * (v[2:] - v[:-2]) / (2 * h)
            return moved + share * R(u=u) - (1 - share) * u

        pattern = diags([1.0] * 3, [-1, 0, 1], (cells - 1,) * 2)
        states = _followed(rate, (1 - nodes[1:-1] ** 2) / 2, times, events, method="Radau", jac_sparsity=pattern)
        values = np.array(list(map(whole, times, states)))
        return np.array([values[:, round((x + 1) / h)], h * (values.sum(axis=1) - values[:, -1] / 2)])

    def truths(n: int) -> dict:
        return dict(zip(("probe_0", "integral"), (4 * by_differences(2 * n) - by_differences(n)) / 3, strict=True))

    return "evolve", ["(1 - x^2)/2", times], options, truths


def _shaken(random: Random) -> Drawn:
    """A density in a harmonic well that a force moves about. Its characteristic function is known."""
    times, noise, rate = _times(random), random_noise(random, 0.8, False), _number(random, 0.3, 2)
    (force, events), x = _event(random, times[-1]), _number(random, -1, 1.5)
    options = noise | {"drift": f"{force} - {rate}*x", "forward": True, "interval": LINE, "probes": [x]}

    def density(t: float, n: int) -> float:
        edges = sorted({0, t, *(each for each in events if 0 < each < t)})
        pushed = sum(
            quad(lambda s: _function(force)(t=s) * math.exp(rate * (s - t)), *ends)[0] for ends in pairwise(edges)
        )
        spread, left = -math.expm1(-noise["beta"] * rate * t) / (noise["beta"] * rate), math.exp(-rate * t)
        return inverted(lambda k: np.exp(-((k * left) ** 2) / 4 - spread * psi(k, noise)), x - pushed, n)

    return (
        "evolve",
        ["exp(-x^2)/sqrt(pi)", times],
        options,
        lambda n: {"probe_0": np.array([density(t, n) for t in times])},
    )


def _disk(random: Random) -> Drawn:
    """The solution a(t) (1 - r²)^(β/2), which the jumps take to a constant."""
    times, beta, speed = _times(random), _number(random, 0.8, 1.9), _number(random, 0.3, 1)
    x, height = _number(random, 0, 0.8), 2**beta * math.gamma(1 + beta / 2) ** 2
    shape, size, reaction = f"abs(1 - x^2 - y^2)^{beta / 2}", f"(1 + sin({speed}*t)/2)", _reaction(random)
    source = f"{speed}*cos({speed}*t)/2*{shape} + {height}*{size} - " + reaction.replace("u", f"({size}*{shape})")
    options = {"beta": beta, "inside": "x^2 + y^2 < 1", "probes": [[x, 0]], "reaction": reaction, "source": source}
    sizes = _function(size)(t=np.array(times))
    truths = {"probe_0": sizes * (1 - x * x) ** (beta / 2), "integral": sizes * math.pi / (1 + beta / 2)}
    return "evolve", [shape, times], options | {"accuracy": 1e-2}, lambda _: truths


FAMILIES = {
    "A ring": _ring,
    "A torus": _torus,
    "A front on the line": _front,
    "An interval in time": _patch,
    "A steady population": _population,
    "A rod with a habitat": _rod,
    "A shaken well": _shaken,
    "A disk": _disk,
}


def drawn(seed: int, family: str, number: int) -> dict:
    return drawn_from(FAMILIES, (200, 320), 1e-8, 4, {"max_unknowns": 7e4}, seed, family, number)
