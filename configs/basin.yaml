# The basin of a Morris-Lecar neuron's resting state: from where it stays near rest for over 5 ms on average.
name: basin
problems:
  neuron:
    define:
      calcium: 4.4 * 0.5*(1 + tanh((x + 1.2)/18)) * (x - 120)
      potassium: 8 * y * (x + 84)
      leak: 2 * (x + 60)
      open: 0.5*(1 + tanh((x - 2)/30))
    source: 1
    drift: [(88 - calcium - potassium - leak)/20, 0.04*(open - y)*cosh((x - 2)/60)]
    jumps: axes
    intensity: [2.5^beta, 0.025^beta]
    domain: {x: [-59.277, 10.723], y: [-0.17564, 0.52436]}
sweep: {problem: neuron, beta: [1, 1.1, 1.25, 1.5, 1.75, 2], accuracy: 1e-2}
measure: {levels: [5]}
labels: {x: v (mV), y: w, u: mean exit time (ms), area_0: area of the basin (mV)}
