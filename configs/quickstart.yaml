# A convergence study that takes seconds. Run it with `tflap run`, then look with `tflap table`.
sweep:                        # every combination of these axes is one case
  problem: bump3              # bump3, bump2, exit_time, or a name under `problems`
  beta: [0.5, 1.0, 1.5]       # 0 < beta < 2; a value, a list, or {start: 0.2, stop: 1.8, num: 9}
  lambda: 0.5                 # the tempering; 0 gives the fractional Laplacian
  gamma: 2                    # beta < gamma <= 2; may be a formula like 1 + beta/2
  h: [1/8, 1/16, 1/32, 1/64]  # the mesh width; it must divide the sides
  # accuracy: 1e-5            # in place of h: the meshes are chosen until the error bars are this narrow
  # scheme: central           # bilinear (the paper's, and the default), central, spectral or fitted

solver:
  max_iterations: 5000
  # rtol: 1e-10               # the default with h; an accuracy chooses its own

# output: results/mine.h5     # by default results/NAME.h5, after this file's name
# probes: [[0, 0]]            # points whose value is extrapolated to h = 0
# store: {arrays: false}      # keep only the tables
# problems:
#   plume:
#     source: exp(-20*((x - 0.3)^2 + y^2))
#     domain: {x: [-1, 1], y: [-0.5, 0.5]}
# slurm: {partition: debug, ntasks: 4, time: "0:10:00"}    # for `tflap submit`
