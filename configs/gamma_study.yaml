# How the error depends on gamma: Figures 1 and 2 of the paper. Draw them with `tflap plot`.
name: gamma_study
sweep:
  problem: bump3
  beta: 0.5
  lambda: [0, 0.5]
  gamma: [0.75, 1, 1.25, 1.5, 1.75, 2]
  h: [1/8, 1/16, 1/32, 1/64, 1/128, 1/256]
