"""Linear systems on a mesh, with their preconditioners, eigenvalues and exponentials."""
