"""LNS on any model: compile it once, fix most variables at the incumbent, and solve for the rest."""
