"""What every method runs on: the run, its board and clock, solving a model, and LNS. It knows no problem."""
