# The 192 cases behind Tables 1 to 10 of Sun, Nie and Deng. Compare them with `tflap verify`.
name: paper
sweep:
  # Tables 1 to 6
  - problem: bump3
    beta: &betas [0.5, 0.8, 1.2, 1.5]
    lambda: [0, 0.5]
    gamma: [1 + beta/2, 2]
    h: &meshes [1/8, 1/16, 1/32, 1/64, 1/128, 1/256]
  # Tables 7 and 8
  - problem: bump2
    beta: *betas
    lambda: [0, 0.5]
    gamma: 1 + beta/2
    h: *meshes
  # Table 9
  - problem: exit_time
    beta: *betas
    lambda: 0
    gamma: 1 + beta/2
    h: *meshes
  # Table 10
  - problem: exit_time
    beta: *betas
    lambda: 0.5
    gamma: 2
    h: *meshes
