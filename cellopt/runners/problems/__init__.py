"""A module for each problem that ships with cellopt. It registers the problem as a user's plugin would."""
