# The exit time from the centre of an ellipse of fixed area, against its aspect ratio.
name: ellipse
problems:
  ellipse:
    parameters: {aspect: 1}
    source: 1
    domain: {x: [-2, 2], y: [-1, 1], inside: x^2 / aspect + y^2 * aspect < 1}
sweep:
  problem: ellipse
  aspect: {start: 1, stop: 4, step: 0.5}
  lambda: [0, 0.5, 1, 2]
  beta: 1
  scheme: fitted
  h: [1/16, 1/32, 1/64, 1/128]
probes: [[0, 0]]
