# The density of a two-gene circuit (MeKS) that starts at rest, with a noise on each protein.
# Where is it most likely to be, and how likely is it to have switched to the competent state?
name: genes
problems:
  circuit:
    initial: 40/pi*exp(-40*((x - 0.15262)^2 + (y - 4.3148)^2))
    times: {start: 1, stop: 20, step: 1}
    forward: true
    define: {k: x/10, s: y/2}
    drift:
      - 10*(0.004 + 0.14*k^2/(0.04 + k^2) - k/(1 + k + s))
      - 2*(0.68/(1 + (k/0.222)^5) - s/(1 + k + s))
    jumps: axes
    intensity: 0.25^beta
    domain: {x: [0, 3], y: [2, 7]}
sweep: {problem: circuit, beta: [1, 1.5], accuracy: 1e-2}
measure: {peak: true, regions: [x > 0.8568]}
labels: {x: ComK, y: ComS, region_0: probability of having switched}
