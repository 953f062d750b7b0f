"""The operator as a sum of random processes, the schemes, and the matrix that they give on a mesh."""
