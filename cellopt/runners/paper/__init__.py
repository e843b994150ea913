"""Tables and figures of many runs, made to go into a paper as they are."""
