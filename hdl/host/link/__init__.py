"""The gateware of the serial link. docs/link.md gives its protocol."""
