# The errors and rates of the paper's scheme on the Allen-Cahn equation, with a source that makes `exact` its solution.
name: parabolic
problems:
  phases:
    exact: exp(-t)*(1 - x^2)^3*(1 - y^2)^3
    reaction: u - u^3
    times: [1]
sweep: {problem: phases, beta: [0.5, 1.5], lambda: 0.5, h: [1/8, 1/16, 1/32, 1/64]}
