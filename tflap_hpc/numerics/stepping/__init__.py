"""Steps in time and Newton's method, for problems that are nonlinear or whose data changes."""
