"""The radio model: from sectors and places to gains in dB.

Lengths are metres, with x east and y north. Angles are degrees: azimuth clockwise from north, tilt downwards.
A gain is antenna gain less path loss and shadowing, so received dBm = transmitted dBm + gain.

    sectors = sectors_on_sites(site_layout(20, 6000, 4000, seed=1), seed=1)
    grid = Grid.around(sectors.xy, step=50, margin=500)
    gain = gain_db(sectors, grid, Propagation(shadowing=Shadowing(seed=1)))    # sectors x pixels, float32

Hata's formulas hold for 150 to 2000 MHz, antennas at 30 to 200 m and mobiles at 1 to 10 m. Outside that they are
extrapolated. The suburban and rural corrections are applied above 1500 MHz too.

At an angle h beside the beam's axis and v below it, an antenna's gain in dBi is as follows. A beamwidth of 360 drops
the horizontal term. The three- and six-sector antennas are those of Gribling's Table D.1.

    gain_dbi - min(12 (h / beamwidth)**2, 30) - min(12 (v / vertical_beamwidth)**2, 18)

The sectors of a site share their shadowing. A value depends only on the seed, the site's id and the place, so adding
a site or changing the grid leaves all other gains as they were.
"""

from cellopt.models.radio.antenna import OMNI, SIX_SECTOR, THREE_SECTOR, Antenna, pattern_db
from cellopt.models.radio.gain import Propagation, gain_db, nearby_gains
from cellopt.models.radio.grid import Grid
from cellopt.models.radio.layout import sectors_on_sites, site_layout
from cellopt.models.radio.path_loss import Environment, hata_db
from cellopt.models.radio.sectors import Sectors
from cellopt.models.radio.shadowing import Shadowing

__all__ = [
    "OMNI",
    "SIX_SECTOR",
    "THREE_SECTOR",
    "Antenna",
    "Environment",
    "Grid",
    "Propagation",
    "Sectors",
    "Shadowing",
    "gain_db",
    "hata_db",
    "nearby_gains",
    "pattern_db",
    "sectors_on_sites",
    "site_layout",
]
