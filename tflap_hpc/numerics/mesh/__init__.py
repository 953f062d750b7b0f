"""The mesh, as a tuple of axes, and the operations that need nothing but a mesh."""
