# The four schemes, on a smooth solution and on the exit time.
name: schemes
sweep:
  problem: [bump3, exit_time]
  scheme: [bilinear, central, spectral, fitted]
  beta: 1.5
  lambda: 0.5
  h: [1/16, 1/32, 1/64, 1/128, 1/256]
probes: [[0, 0]]
