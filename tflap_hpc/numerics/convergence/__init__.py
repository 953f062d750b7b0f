"""Norms, rates of convergence, and limits as h → 0 with their error bars."""
