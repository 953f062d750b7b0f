"""Predicted time and memory. Every equation's cost is made of these."""
