"""Design spectra, and motions that are compatible with them."""

from jaxseis.design._inputs import EnvelopeSeeds, FaultSeeds, Rules, Target
from jaxseis.design._match import Match, match, match_pair
from jaxseis.design._spectra import asce7, eurocode8, highway_bridge, notification_1461, tabulated
from jaxseis.design._start import starting_amplitude

__all__ = [
    "EnvelopeSeeds",
    "FaultSeeds",
    "Match",
    "Rules",
    "Target",
    "asce7",
    "eurocode8",
    "highway_bridge",
    "match",
    "match_pair",
    "notification_1461",
    "starting_amplitude",
    "tabulated",
]
