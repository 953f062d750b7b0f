# A Morris-Lecar neuron in millivolts. Its voltage x and its gating variable y each have a noise of their own.
# How many milliseconds does it stay near rest, and how likely is it to leave by firing?
name: neuron
problems:
  stays:
    parameters: &noise {sigma: 0.5}
    define: &model
      calcium: 4.4 * 0.5*(1 + tanh((x + 1.2)/18)) * (x - 120)
      potassium: 8 * y * (x + 84)
      leak: 2 * (x + 60)
      open: 0.5*(1 + tanh((x - 2)/30))
    source: 1
    drift: &flow [(88 - calcium - potassium - leak)/20, 0.04*(open - y)*cosh((x - 2)/60)]
    jumps: axes
    intensity: &amplitudes [(10*sigma)^beta, (sigma/10)^beta]
    domain: &box {x: [-59.277, 10.723], y: [-0.17564, 0.52436]}
  fires:
    parameters: *noise
    define: *model
    exterior: x >= 10.723
    drift: *flow
    jumps: axes
    intensity: *amplitudes
    domain: *box
sweep: {problem: [stays, fires], sigma: [0.25, 0.5], beta: [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2], accuracy: 1e-2}
probes: [[-27.277, 0.12436]]
labels: {x: v (mV), y: w, sigma: σ, stays: mean exit time (ms), fires: probability of firing}
