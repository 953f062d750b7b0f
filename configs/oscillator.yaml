# A damped oscillator with noise in its velocity alone. x is its position, and y its velocity.
name: oscillator
problems:
  oscillator:
    source: 1
    drift: [y, -x - y/2]
    jumps: axes
    intensity: [0, 0.5^beta]
sweep: {problem: oscillator, beta: [0.5, 1.5, 2], accuracy: 3e-3}
probes: [[0, 0]]
labels: {x: position, y: velocity}
