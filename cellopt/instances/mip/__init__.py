"""Plain models: MPS and LP files, Pyomo models, and tables."""
