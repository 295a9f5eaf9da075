"""Index modulation: the mapper, the demapper and their parts.

The mapper of the exact code:

    bytes > gearbox > scrambler > dealer ─┬─ X > selector > mask ─┬> spreader > queue > points
                                          └─ data bits > RAM ─────┘

- The gearbox cuts symbols from a window of beats, with a barrel shifter that has only the
  positions that the two widths can produce. It holds a whole symbol in registers, so the compact
  code and a list of schemes have cutters in its place.
- The walk descends and samples ascend. One lane plays its decisions back in reverse from a RAM,
  and more lanes delay each ring's decisions until the last ring is done.
- Subblocks take turns at one selector. Lanes that a block cannot use go to selectors beside it.
- An enable on ten thousand flip-flops would set the clock. So nothing between the selector and
  the output queue can stall, and a symbol starts only when the queue has room for all of it.
- Reset clears counters and valid bits, and leaves the data path alone.
"""
