# A walker starts in the left one of two wells. How long does it take to get over the barrier, as its noise grows weak?
name: kramers
problems:
  barrier:
    parameters: {noise: 0.1}
    source: 1
    drift: [x - x^3, -y]
    jumps: axes
    intensity: noise
    domain: {x: [-1.75, 0.75], y: [-1, 1]}
sweep:
  problem: barrier
  noise: {start: 0.016, stop: 0.5, num: 10, scale: log}
  beta: [1.5, 2]
  accuracy: 1e-2
probes: [[-1, 0]]
measure: {refine_for: [probe_0]}
