# Two wells of unequal depth on a line, with skewed jumps. How long does a walker stay, and does it leave to the right?
name: tilted_wells
problems:
  stays:
    parameters: &noise {skew: 0}
    source: 1
    drift: &flow x - x^3 + 0.2
    intensity: 0.5^beta
    skew: skew
    domain: &line {interval: [-2, 2]}
  escapes:
    parameters: *noise
    exterior: x >= 2
    drift: *flow
    intensity: 0.5^beta
    skew: skew
    domain: *line
sweep: {problem: [stays, escapes], skew: [-0.8, 0, 0.8], beta: {start: 1.3, stop: 1.9, step: 0.1}, accuracy: 1e-3}
probes: [-0.9]
labels: {stays: mean exit time, escapes: probability of leaving to the right}
