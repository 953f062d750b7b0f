"""Transforms, parity, the product, the preconditioner and CG. Nothing here knows β."""
