"""The geometry of a boundary, the profile of a solution there, and the correction that `fitted` makes of the two."""
