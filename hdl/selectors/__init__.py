# amaranth: UnusedElaboratable=no
"""Index selectors. `base.Selector` describes the streams and the timing that they share."""

from ...model.scheme import Scheme
from .base import Selector
from .ring import RingSelector
from .serial import SerialSelector


def make_selector(scheme: Scheme, engine: str, lanes: int) -> Selector:
    """A selector for one block of `scheme`. `Design` has checked that the engine can serve it."""
    if engine == "ring":
        return RingSelector(scheme, lanes)
    return {"serial": SerialSelector}[engine](scheme)
