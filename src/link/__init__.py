"""The host side of the serial link to a board. docs/link.md gives its protocol."""
