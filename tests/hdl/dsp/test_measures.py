"""The parts that measure and turn samples, against floating point."""

import numpy as np
import pytest

from ofdm_im.hdl.dsp.cordic import Cordic
from ofdm_im.hdl.dsp.levels import Decibels, LevelMeter, Reciprocal
from ofdm_im.hdl.dsp.nco import Nco, Rotator
from ofdm_im.testing import simulate


def answers(part, questions, output, clocks):
    """Set each question's ports, with `start` for one clock, and read `output` after `clocks`."""

    async def bench(ctx):
        read = []
        for question in questions:
            for name, value in question.items():
                ctx.set(getattr(part, name), value)
            for clock in range(clocks):
                if hasattr(part, "start"):
                    ctx.set(part.start, clock == getattr(part, "LEAD", 0))
                await ctx.tick()
            read.append(ctx.get(output))
        return read

    return simulate(part, bench)[0]


def iq(value):
    return {"i": round(value.real), "q": round(value.imag)}


def test_the_cordic_finds_angles():
    part, turns = Cordic(), np.arange(0, 1, 1 / 29)
    questions = [{"i": iq(15000 * np.exp(2j * np.pi * turn))} for turn in turns]
    errors = answers(part, questions, part.angle, part.latency) - 4096 * turns
    assert np.abs((errors + 2048) % 4096 - 2048).max() < 4


@pytest.mark.parametrize("pace", [1, 2, 4])
def test_the_rotator_turns_back(pace):
    part, angles = Rotator(14, pace=pace), np.arange(0, 1024, 73)
    questions = [{"i": iq(8000 - 5000j), "angle": int(angle)} for angle in angles]
    turned = [z.i + 1j * z.q for z in answers(part, questions, part.o, part.LEAD + part.latency)]
    assert np.abs(turned - (8000 - 5000j) * np.exp(-2j * np.pi * angles / 1024)).max() < 9


def test_the_nco_jumps():
    part = Nco(10, 8, [1, 17, -63])
    steps = [{"frequency": -7}, {"step": 1}, {"step": 2}, {"step": 4}, {"step": 0}, {"restart": 1}]
    angles = answers(part, [*steps, {}], part.angle, 1)
    assert angles[part.latency :] == [-7 * n % 1024 for n in (1, 18, -45, -45, 0)]


def test_the_reciprocal_is_exact():
    part, divisors = Reciprocal(1_000_000, 12, 14), [62, 63, 1000, 4095]
    quotients = answers(part, [{"i": each} for each in divisors], part.o, part.latency)
    assert quotients == [1_000_000 // each for each in divisors]


def test_decibels():
    part, values = Decibels(20), np.unique(np.geomspace(1, 2**20 - 1, 60).astype(int))
    quarters = answers(part, [{"i": int(each)} for each in values], part.o, part.latency)
    assert np.abs(quarters - 80 * np.log10(values)).max() < 3


def test_the_meter_reads_each_block():
    meter, rng = LevelMeter(16, 64), np.random.default_rng(1)
    samples = rng.integers(-30720, 30720, (4, 64, 2)) // np.array([1, 9, 1, 1])[:, None, None]
    samples[2, 0, 1] = -30721
    questions = [{"i": iq(each)} for each in [*(samples @ [1, 1j]).flat, 0j, 0j]]
    levels, overloads = (
        answers(meter, questions, port, 1)[65::64] for port in (meter.level, meter.overload)
    )
    assert np.abs(levels - np.abs(samples).sum(axis=2).mean(axis=1)).max() < 2.5
    assert overloads == [0, 0, 1, 0]
