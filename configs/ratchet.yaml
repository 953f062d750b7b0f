# A walker on a ring, in a lopsided periodic potential with no net force. Which way does it go round?
name: ratchet
problems:
  ratchet:
    parameters: {skew: 0}
    stationary: true
    drift: &force -cos(x) - 0.5*cos(2*x)
    intensity: 0.3
    skew: skew
    domain: {interval: [-pi, pi], walls: periodic}
sweep: {problem: ratchet, skew: [-0.4, 0, 0.4], beta: {start: 1.2, stop: 1.9, step: 0.1}, accuracy: 1e-3}
measure: {moments: [*force]}
labels: {moment_0: mean velocity}
