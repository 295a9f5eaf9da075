"""The transform's model against numpy, and its hardware against the model."""

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from ofdm_im.errors import InputError
from ofdm_im.hdl.dsp.fft import Fft
from ofdm_im.model.ofdm.fixed_fft import FixedFft

SIZES = [64, 128, 256, 512, 1024]


def exact(plan, i, q):
    values = i + 1j * q
    sums = np.fft.ifft(values, norm="forward") if plan.inverse else np.fft.fft(values)
    return sums / 2**plan.shift


def noise(plan, count, seed=1):
    limit = 1 << plan.width - 1
    return np.random.default_rng(seed).integers(-limit, limit, (2, count, plan.size))


def worst_inputs(plan, bins):
    """For each bin and axis, the corners of the input's range that drive it furthest."""
    tones = np.exp(2j * np.pi * np.outer(bins, np.arange(plan.size)) / plan.size)
    tones = np.concatenate([tones * 1j**turn for turn in range(4)])
    limit = 1 << plan.width - 1
    return np.where(np.array([tones.real, tones.imag]) > 0, limit - 1, -limit)


def run(plan, schedule, pace):
    """Play a list of (i, q), None for a gap and "reset". Gives (clock, i, q, index, last) rows."""
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.fft = fft = Fft(plan, pace=pace)
    rows = []

    async def bench(ctx):
        for clock, step in enumerate([*schedule, *[None] * (pace * plan.size + fft.latency + 5)]):
            sample = step if isinstance(step, tuple) else (-1, clock % 7)
            ctx.set(domain.rst, step == "reset")
            ctx.set(fft.i.valid, step is not None)
            ctx.set(fft.i.payload, {"i": int(sample[0]), "q": int(sample[1])})
            if ctx.get(fft.o.valid):
                out = ctx.get(fft.o.payload)
                rows.append((clock, out.i, out.q, out.index, out.last))
            await ctx.tick()
            if step == "reset":
                rows.clear()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return np.array(rows).reshape(-1, plan.size, 5), fft.latency


def check(plan, inputs, gaps, before=(), pace=1):
    rng = np.random.default_rng(2)
    schedule, ends = list(before), []
    for i, q, gap in zip(*inputs, gaps, strict=True):
        for sample in zip(i, q, strict=True):
            schedule += [None] * (rng.geometric(1 - gap) + pace - 2) + [sample]
        ends.append(len(schedule) - 1)
    schedule += 2 * [*[None] * (pace - 1), (1, 2)]  # a transform begun holds nothing back
    rows, latency = run(plan, schedule, pace)
    clocks, i, q, index, last = np.moveaxis(rows, 2, 0)
    assert np.array_equal([i, q], np.array(plan.compute(*inputs))[..., plan.order])
    early = np.add.outer(ends, latency + pace * np.arange(plan.size)) - clocks
    assert (early == early[:, :1]).all() and 0 <= early.min() <= early.max() < pace
    assert (index == plan.order).all()
    assert (last == (np.arange(plan.size) == plan.size - 1)).all()


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("size", SIZES)
def test_model_is_close_to_numpy(size, inverse):
    plan = FixedFft(size, inverse=inverse)
    inputs = noise(plan, 8)
    i, q = plan.compute(*inputs)
    truth = exact(plan, *inputs)
    assert np.linalg.norm(i + 1j * q - truth) < 10 ** (-57 / 20) * np.linalg.norm(truth)


@pytest.mark.parametrize("size", SIZES)
def test_the_worst_inputs_fit_every_stage(size):
    plan = FixedFft(size)
    i, q = worst_inputs(plan, np.arange(0, size, size // 64) + size // 128)
    for stage in plan.stages:
        i, q = stage.compute(i, q)
        assert max(i.max(), q.max(), ~i.min(), ~q.min()) < 1 << stage.out_width - 1
    assert i.max() > 1 << plan.out_width - 2  # and the top bit is needed


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.slow
def test_hardware_with_gaps_and_the_worst_inputs(inverse):
    plan = FixedFft(64, inverse=inverse)
    inputs = np.concatenate([noise(plan, 4), worst_inputs(plan, [0, 9])], axis=1)
    check(plan, inputs, [0, 0.5, 0.2, 0.7] + [0] * 8)


@pytest.mark.parametrize(
    ("size", "width", "multiplier_width"),
    [(4, 8, 16), (8, 8, 16), (128, 16, 18), pytest.param(1024, 12, 16, marks=pytest.mark.slow)],
)
def test_hardware_at_other_sizes(size, width, multiplier_width):
    plan = FixedFft(size, width=width, multiplier_width=multiplier_width)
    check(plan, noise(plan, 2), [0.1, 0])


@pytest.mark.parametrize("clocks", [3, 18, 29, 40])
def test_a_reset_discards_everything(clocks):
    plan = FixedFft(16)
    check(plan, noise(plan, 2), [0, 0.3], before=[(77, -99)] * clocks + ["reset"])


@pytest.mark.parametrize(("size", "pace"), [(64, 2), (64, 4), (32, 4)])
def test_shared_multipliers_give_the_same_results(size, pace):
    plan = FixedFft(size)
    check(plan, noise(plan, 3), [0, 0.4, 0], before=[(77, -99), None] * 9 + ["reset"], pace=pace)
    assert Fft(plan, pace=pace).multipliers * pace == Fft(plan).multipliers == 8


def test_refusals():
    with pytest.raises(InputError, match="power of two"):
        FixedFft(96)
    with pytest.raises(InputError, match="does not fit"):
        FixedFft(4, width=4).compute([8, 0, 0, 0], [0] * 4)
