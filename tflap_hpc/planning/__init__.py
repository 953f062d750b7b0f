"""Predicted cost, batches and shares."""
