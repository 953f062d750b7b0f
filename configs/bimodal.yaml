# Cauchy noise in a well that steepens from x² to x⁴. Where does the walker spend its time?
name: bimodal
problems:
  well:
    parameters: {m: 2}
    stationary: true
    drift: -x*abs(x)^(m - 2)
    domain: {interval: [-inf, inf]}
sweep: {problem: well, m: [2, 3, 4, 6], beta: 1, accuracy: 1e-3}
probes: [0]
