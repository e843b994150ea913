"""All that proves: relaxations, decompositions, counting and their certificates."""
