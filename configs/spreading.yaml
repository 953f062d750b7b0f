# A cloud of walkers starts in the shallow one of two wells, and its jumps favour the right. Where is it later?
name: spreading
problems:
  cloud:
    initial: exp(-20*(x + 0.9)^2)*sqrt(20/pi)
    times: {start: 0.2, stop: 10, step: 0.2}
    forward: true
    drift: x - x^3 + 0.2
    intensity: 0.3^beta
    skew: 0.5
    domain: {interval: [-2, 2]}
sweep: {problem: cloud, beta: 1.5, accuracy: 1e-3}
measure: {peak: true}
