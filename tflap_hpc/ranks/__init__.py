"""The MPI library, launching, signals, and a node's cores and memory."""
