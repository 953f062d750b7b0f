"""Fast transforms, Krylov methods and eigenvalue solvers. Nothing here knows the mesh or the operator."""
