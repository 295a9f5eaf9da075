"""The up-converter's parts against their bit-exact model, and that against floating point."""

from fractions import Fraction

import numpy as np
import pytest

from ofdm_im import Scheme
from ofdm_im.hdl.modem.sound.interpolator import Interpolator
from ofdm_im.hdl.modem.sound.mixer import Mixer
from ofdm_im.hdl.modem.sound.sigma_delta import SigmaDelta
from ofdm_im.model.ofdm import fixed_sound, modulator, sound
from ofdm_im.model.ofdm.layout import Layout
from ofdm_im.testing import receive, send, simulate

FULL = 1 << fixed_sound.WIDTH - 1


def passed_through(part, pairs, count):
    beats = [{"i": int(i), "q": int(q)} for i, q in pairs]
    return simulate(
        part,
        lambda ctx: send(ctx, part.i, beats, stall=0.5),
        lambda ctx: receive(ctx, part.o, count, stall=0.6),
    )[1]


def test_fixed_point_is_within_55_db_of_floating_point():
    burst = modulator.burst(Scheme(n=48), Layout(), np.random.default_rng(0).bytes(300))
    pairs = np.floor(burst.view(float).reshape(-1, 2) * FULL).astype(np.int64)
    ours = fixed_sound.mix(fixed_sound.interpolate(pairs))[fixed_sound.DELAY :] / FULL
    exact = np.concatenate(list(sound.to_sound([burst])))[: len(ours)]
    assert np.sum((ours - exact) ** 2) < 10**-5.5 * np.sum(exact**2)


@pytest.mark.slow
def test_the_interpolator_is_exact_even_at_its_largest_output():
    worst = np.where(fixed_sound.taps()[2::5][::-1] < 0, -FULL, FULL - 1)
    pairs = np.column_stack((worst, ~worst))
    pairs = np.r_[np.random.default_rng(1).integers(-FULL, FULL, (3, 2)), pairs]
    expected = fixed_sound.interpolate(pairs)
    assert abs(expected).max() > 2 * FULL
    given = passed_through(Interpolator(), pairs, len(expected))
    assert [[pair.i, pair.q] for pair in given] == expected.tolist()


def test_the_mixer_is_exact_and_saturates():
    pairs = np.random.default_rng(2).integers(-4 * FULL, 4 * FULL, (170, 2))
    pairs[::2] //= 8
    pairs[[1, 11]] = [[-4 * FULL, 4 * FULL - 1], [-4 * FULL, -4 * FULL]]
    expected = fixed_sound.mix(pairs).tolist()
    assert {-FULL, FULL - 1} < set(expected)
    assert passed_through(Mixer(), pairs, len(pairs)) == expected


@pytest.mark.parametrize(("level", "ones"), [(-32, 0), (-5, 27), (31, 63), (None, 32)])
def test_the_pin_is_high_for_its_share_and_samples_come_at_their_rate(level, ones):
    converter = SigmaDelta(6, Fraction(32, 3))

    async def count(ctx):
        ctx.set(converter.i.valid, level is not None)
        ctx.set(converter.i.payload, level or 9)
        await ctx.tick().repeat(20)
        seen = [(await ctx.tick().sample(converter.pin, converter.i.ready))[2:] for _ in range(64)]
        return np.sum(seen, axis=0).tolist()

    assert simulate(converter, count) == [[ones, 6]]
