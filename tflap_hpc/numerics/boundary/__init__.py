"""The distance to a shape, the half-plane profile, and the correction that `fitted` makes of them."""
