"""The kernels of the jumps. interface.py says what the rest of the package asks of one."""
