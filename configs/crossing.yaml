# The probability that a walker who leaves the left well's square lands in the right well's.
name: crossing
problems:
  left_well:
    exterior: 0 < x < 2 and abs(y) < 1
    drift: [x - x^3, -y]
    intensity: 0.5^beta
    domain: {x: [-2, 0], y: [-1, 1]}
sweep: {problem: left_well, beta: [0.5, 1, 1.5], accuracy: 3e-3}
probes: [[-1, 0]]
