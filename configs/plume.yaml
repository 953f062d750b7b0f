# A source of your own, on a rectangle.
name: plume
problems:
  plume:
    source: exp(-20*((x - 0.3)^2 + y^2))
    domain: {x: [-1, 1], y: [-0.5, 0.5]}
sweep:
  problem: plume
  beta: [0.6, 1.4]
  lambda: [0, 2]
  scheme: central
  h: [1/32, 1/64, 1/128, 1/256]
probes: [[0.25, 0], [-0.5, 0.125]]
