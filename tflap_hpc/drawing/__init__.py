"""Pictures of solutions over the plane, from Python or from a result file. view.py loads no matplotlib."""
