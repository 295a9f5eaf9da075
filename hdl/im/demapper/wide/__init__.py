"""The demapper with several lanes. Its decisions are those of one lane, bit for bit.

    slicers > (gather) > detector ─ mask ─┬> ranker ── X ──┬> scrambler > packer > queue
                  └────── labels ─────────┴> joining tree ─┘

With fewer lanes than a block, its beats wait in RAM until it is whole. Lanes that one block cannot
use go to further blocks beside it. A few neighbours' share of X depends only on their bits and on
the marks below them, so the ranker reads it as one word of a table, and a tree adds the words.
"""
