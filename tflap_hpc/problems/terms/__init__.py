"""The terms whose sum is the operator, one in each file. interface.py says what the rest of the package asks of one."""
