# The exit time from the unit disk, against its closed form for lambda = 0.
name: disk
problems:
  disk:
    source: 1
    exact: (1 - x^2 - y^2)^(beta/2) / (2^beta * gamma(1 + beta/2)^2)
    domain: {x: [-1, 1], y: [-1, 1], inside: x^2 + y^2 < 1}
sweep:
  problem: disk
  beta: [0.5, 1, 1.5]
  lambda: 0
  h: [1/32, 1/64, 1/128, 1/256]
probes: [[0, 0]]
