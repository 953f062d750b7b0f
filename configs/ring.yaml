# The mean exit time from a disk with a round hole, at a point and integrated, with error bars.
name: ring
problems:
  ring:
    source: 1
    domain: {inside: x^2 + y^2 < 1 and (x - 0.4)^2 + y^2 > 0.25^2}
sweep:
  problem: ring
  scheme: fitted
  beta: [0.5, 1.5]
  lambda: 0.5
  h: [1/32, 1/64, 1/128, 1/256]
probes: [[-0.4, 0]]
