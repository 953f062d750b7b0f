# A population grows and spreads by jumps. Its front accelerates without tempering, and travels steadily with it.
name: front
problems:
  invasion:
    initial: exp(-x^2)
    times: {start: 0.5, stop: 10, step: 0.5}
    reaction: u*(1 - u)
    domain: {interval: [-inf, inf]}
sweep: {problem: invasion, beta: 1.5, lambda: [0, 1], accuracy: 1e-2}
measure: {levels: [0.5]}
labels: {u: population, area_0: distance between the two fronts}
