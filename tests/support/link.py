"""A serial port on a simulated line, in simulated time."""

from ofdm_im.link.connection import Connection


class LinePort:
    """A `Port` whose clock counts bytes on the line, so that waiting costs only simulated time."""

    name = "the simulated port"

    def __init__(self, line):
        self.line, self._arrived, self._byte_clocks = line, b"", len(line.idle(1))

    def send(self, data):
        self._arrived += self.line.drive(self.line.levels(data))

    def receive(self):
        arrived, self._arrived = self._arrived + self.line.drive(self.line.idle(8)), b""
        return arrived

    def connection(self, patience=40):
        """`patience` is in bytes: at ten baud, one passes each second."""
        return Connection(
            self, 10, patience=patience, clock=lambda: self.line.clocks / self._byte_clocks
        )
