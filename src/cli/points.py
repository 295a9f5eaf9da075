"""`--points FILE`: the user's own constellation, as text or a NumPy array."""

from argparse import ArgumentTypeError

from ..errors import InputError
from ..model.constellation import MAX_POINTS, Pairs


def read_points(path: str) -> Pairs:
    from ..files.samples.stream_reader import read_stream

    points: list[complex] = []
    try:
        format = "npy" if path.lower().endswith(".npy") else "csv"
        with read_stream(path, format, real=True) as stream:
            for piece in stream.unchecked:
                points += piece[: MAX_POINTS + 1].tolist()
                if len(points) > MAX_POINTS:
                    raise InputError(f"{path} passes the limit of {MAX_POINTS} points")
        if len(points) < 2:
            raise InputError(f"{path} holds fewer than two points")
    except InputError as error:
        raise ArgumentTypeError(f"{error}; write a point a line, as I,Q or 1+2j") from None
    return tuple((point.real, point.imag) for point in points)
