"""`subset` and `write`: a piece of an instance, and any instance as a folder of tables."""
