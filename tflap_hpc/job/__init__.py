"""From a YAML job file to validated, immutable cases."""
