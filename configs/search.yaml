# A walker on a torus searches for a small disk. How long does it take, on average over its starting points?
name: search
problems:
  search:
    parameters: {radius: 0.05}
    source: 1
    domain: {x: [0, 1], y: [0, 1], walls: periodic, inside: (x - 0.3)^2 + (y - 0.4)^2 > radius^2}
sweep: {problem: search, radius: [0.025, 0.05, 0.1], beta: {start: 0.6, stop: 1.8, step: 0.2}, accuracy: 1e-3}
labels: {integral: mean search time}
