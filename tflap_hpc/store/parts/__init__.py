"""Finished work that waits beside the result file, and the folder that holds it."""
