"""Text as people save it: payloads in hex or bits, sheets of samples, tables of patterns."""
