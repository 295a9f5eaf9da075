"""The gateware of the serial link. docs/formats/link.md gives its protocol."""
