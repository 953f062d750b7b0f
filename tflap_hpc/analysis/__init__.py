"""Tables, figures and reports from a result file."""
