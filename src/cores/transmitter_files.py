"""The files that `sim --core transmitter` reads and writes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ..errors import InputError
from ..files.samples.burst_writer import write_bursts
from ..files.samples.reader import read_stream
from ..hdl.lib.streams import sample_beat
from ..model.arrays import Complexes
from ..model.fec.scheme import AnyScheme
from ..model.ofdm.fixed_fft import Integers
from ..model.ofdm.fixed_tx import FixedModulator
from ..model.ofdm.sound import to_sound
from ..model.ofdm.transmission import Transmission
from ..sim.beats import decode
from ..sim.stimulus import Words
from .trial import Trial

MAX_SIMULATED_VALUES = 1 << 22


def read_values(path: str, model: FixedModulator) -> Integers:
    """Whole symbols of subcarrier values, as the (values, 2) integers that the raw core takes."""
    one, parts, count = 1 << model.width - 2, [], 0
    with read_stream(
        path, "npy" if path == "-" else None, columns=model.layout.n, real=True
    ) as reader:
        for batch in reader.batches(1024):
            if (count := count + batch.size) > MAX_SIMULATED_VALUES:
                raise InputError(
                    f"{reader.name} holds over {MAX_SIMULATED_VALUES:,} values, the most that "
                    "sim takes; send part of it, or use `transmit --raw`"
                )
            pairs = np.stack((batch.real.ravel(), batch.imag.ravel()), axis=1)
            if (peak := np.abs(pairs).max()) > 2:
                raise InputError(
                    f"the hardware takes I and Q from -2 to 2, and {reader.name} reaches "
                    f"{peak:.4g}; scale the values down"
                )
            parts.append(np.minimum(np.rint(pairs * one), 2 * one - 1).astype(np.int64))
    return np.concatenate(parts)


@contextmanager
def burst_output(
    trial: Trial, model: FixedModulator, scheme: AnyScheme | None
) -> Iterator[Callable[[Words], None]]:
    """A function that writes the core's beats to `--output`, as `transmit` would."""
    if (path := trial.output) is None:
        yield lambda _: None
        return
    layout, full_scale = sample_beat(1, model.width), 1 << model.width - 1
    with write_bursts(path, Transmission(model.layout), scheme, format=trial.format) as writer:
        sound: list[Complexes] = []  # its filter needs the whole stream in one call

        def emitted(beats: Words) -> None:
            pairs = decode(layout, beats, "samples").astype(np.float32) / full_scale
            samples = pairs.view(np.complex64).ravel()
            if writer.transmission.sound:
                sound.append(samples)
            else:
                writer.write(samples)

        yield emitted
        for piece in to_sound(sound):
            writer.write(piece)
