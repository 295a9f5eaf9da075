"""The demapper: subcarriers in, payload bytes out. With one lane:

    framer > slicer > (deinterleaver) > detector ─ mask ─> ranker ─ X ─┬> packer
                                                 └ labels > queue ─────┘

The slicer keeps only a position's strength, and its label in each mode. The detector finds the
k-th greatest strength: by a sorted chain up to k = 8, and above that by two passes of 16 counters,
so that its logic grows only as log N. With gains, a matcher comes first, and a search for the best
legal pattern may replace the detector. While two beats wait at the output, all of it stands still.
"""

from .core import Demapper, MatchedDemapper

__all__ = ["Demapper", "MatchedDemapper"]
