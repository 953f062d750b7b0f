# A walker starts in the left one of two wells. How long does it take to leave the rectangle around both?
name: double_well
problems:
  wells:
    parameters: {noise: 0.5}
    source: 1
    drift: [x - x^3, -y]
    intensity: noise^beta
    domain: {x: [-2, 2], y: [-1, 1]}
sweep: {problem: wells, noise: [0.2, 0.3, 0.45, 0.7, 1], beta: [0.5, 1, 1.5], accuracy: 1e-3}
probes: [[-1, 0]]
