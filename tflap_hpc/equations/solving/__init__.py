"""The method of each equation, on a Discretisation.

These load SciPy, so an equation imports them only when it solves.
"""
