"""Data that a mesh's nodes do not resolve: where it is rough, and its averages over the cells."""
