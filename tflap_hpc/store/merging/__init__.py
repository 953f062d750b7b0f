"""The steps of a merge. merge.py runs them on rank 0, and filling.py on every rank."""
