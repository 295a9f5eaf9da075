"""The hardware of the LDPC code. `model.fec` has the bit-exact models.

The soft demapper takes a bit's distance to its nearest boundary (Tosato and Bisaglia,
HPL-2001-246), which Gray labels make one subtraction a bit. The mask's prior moves the boundary
between the inner and the outer levels.

The decoder works on 27 checks at a time, since every code's blocks are a multiple of 27. Messages
have five bits, and beliefs never clip. A ROM holds each code's order of reads, chosen so that none
overtakes a write.
"""
