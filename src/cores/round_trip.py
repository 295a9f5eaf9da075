"""`sim --core transceiver`: a payload out through the DAC, and back through the ADC."""

import io
from contextlib import nullcontext
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.samples.burst_writer import write_bursts
from ..files.samples.sound import is_wav
from ..model.ofdm.transmission import Transmission
from ..model.radio.filters import WINDOW, is_windowed
from ..sim.beats import encode
from .deliveries import delivered_bursts
from .reception import MAX_SIMULATED_SAMPLES, assemble
from .trial import Report, Trial

_MOST_BYTES = 1 << 22


def simulate_round_trip(core: Any, trial: Trial) -> Report:
    """`core` is a `TransceiverCore`. `--output` gets the DAC's samples."""
    payload, _ = trial.payload(max(1, int(core.bits_per_symbol)), _MOST_BYTES)
    beats = core.stimulus(payload, trial.seed)
    samples = sum(core.sender.burst_lengths(beats))
    if samples * core.oversample > MAX_SIMULATED_SAMPLES:
        raise InputError(
            f"that makes {samples * core.oversample:,} samples, and sim takes "
            f"{MAX_SIMULATED_SAMPLES:,}; give it a shorter payload"
        )
    with _open_output(core, trial) as writer:
        batches = [encode(core.gives, last=[])]
        outcome = trial.run(
            core, beats, batches.append, clocks=samples * core.looped_clocks, effort=10
        )
        dac = outcome.seen["dac"]
        if writer is not None:
            writer.write(
                (dac.astype(np.float32) / 2 ** (core.width - 1)).view(np.complex64).ravel()
            )

    bursts, _ = delivered_bursts(core.gives, np.concatenate(batches), core.schemes)
    returned = io.BytesIO()
    whole = assemble(bursts, returned, False)[0] is None and returned.getvalue() == payload
    failure = "the payload did not come back; this scheme needs a greater --width or --cp"
    good = sum(burst.ok for burst in bursts)
    title = f"{core}\n{len(bursts):,} burst{'s' * (len(bursts) != 1)} came back, {good:,} ok"
    listed = [b.facts() | {"start": None, "level": b.level, "mcs": b.mcs} for b in bursts]
    facts = {"ok": whole, "bursts": listed, "clocks_per_sample": core.clocks_per_sample}
    return Report(title, len(dac), outcome, facts, "samples", None if whole else failure)


def _open_output(core: Any, trial: Trial) -> Any:
    if trial.output is None:
        return nullcontext()
    if is_wav(trial.output, trial.format):
        raise InputError("the DAC's samples are not sound; name a .ci16, .cf32 or .sigmf-meta file")
    window = WINDOW * is_windowed(core.layout)
    return write_bursts(
        trial.output,
        Transmission(core.layout, window=window, oversample=core.oversample),
        core.scheme,
        format=trial.format,
        sample_rate=core.sample_rate and core.sample_rate * core.oversample,
    )
