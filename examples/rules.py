"""Rules of your own, for frequency assignment:

cellopt solve fap preset:small --rules examples/rules.py
"""

import cellopt


@cellopt.rule
def border(network, d):
    """The first cell lies near a border, and may not use the lowest channel."""
    return d.uses[network.cells[0], network.channels[0]] == 0


@cellopt.rule
def scarce(network, d):
    """The two highest channels are on loan, and each may serve one cell at most."""
    for channel in network.channels[-2:]:
        yield sum(d.uses[cell, channel] for cell in network.cells) <= 1
