"""Index selectors. `base.Selector` describes the streams and the timing that they share.

A ring cuts the serial engine's addition over several clocks, and fills the wait with other
symbols. An empty slot goes round like any other, so a lone symbol waits for nobody.

No register may hold a constant 1 that it does not start with. Yosys merges all such registers
into one, whose net then crosses the chip into the carry chains.
"""
