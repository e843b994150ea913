"""The formulation of a plain model is the model itself."""
