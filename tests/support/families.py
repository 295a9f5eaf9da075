"""Random mappers of any family."""

from contextlib import suppress
from itertools import combinations

from ofdm_im import InputError, Scheme
from ofdm_im.hdl import Mapper
from ofdm_im.hdl.im.design import Design
from ofdm_im.sim.python_bench import PythonBench
from ofdm_im.sim.stimulus import Packet, Stalls

from .hardware import check_mapper, random_packet, run_mapper


def random_design(rng, family, largest):
    """Draws until the model and the mapper take what was drawn."""
    while True:
        with suppress(InputError):
            scheme = _random_scheme(rng, family, largest)
            divisors = [d for d in range(1, scheme.n + 1) if scheme.n % d == 0]
            baselines = ["table", "online", "lut"] * (scheme.positions <= 12)
            return Design(
                scheme,
                engine=rng.choice([None, None, "ring", "ring", *baselines]),
                lanes=1 if scheme.code == "compact" else rng.choice([1, rng.choice(divisors)]),
                width=rng.choice([9, 12, 16, 32]),
                input_bytes=rng.choice([None, None, 1, 3, 4]),
            )


def _random_scheme(rng, family, largest):
    subblocks = rng.choice([1, 1, 2, 3, 4])
    block = rng.randint(1, largest if subblocks == 1 else max(4, largest // 2))
    fields, modes = {}, 2 if family == "dual" else 1
    if family == "multi":
        fields["modes"] = modes = rng.randint(2, 8)
        block = modes * max(1, block // modes)
    else:
        fields["k"] = rng.randint(1, block * (1 + (family == "shaped")))
        index = rng.choice(["exact"] * 3 + ["compact"] * 2 + ["listed"] * (block <= 8))
        if index == "listed":
            sets = list(combinations(range(block), min(block, fields["k"])))
            fields["patterns"] = rng.sample(sets, 1 << rng.randrange(len(sets).bit_length()))
        else:
            fields["code"] = index
    points = rng.choice(["qam", "qam", "psk", "own"])
    if points == "own":
        count = modes << rng.randint(1, 5)
        fields["points"] = [complex(rng.uniform(-1, 1), rng.uniform(-1, 1)) for _ in range(count)]
    elif points == "psk":
        fields |= {"psk": True, "order": 1 << rng.randint(2, 6)}
    else:
        fields["order"] = rng.choice([2, 4, 16, 64, 256])
    return Scheme(
        family=family,
        n=block * subblocks,
        subblocks=subblocks,
        interleaved=rng.random() < 0.5,
        scramble=rng.random() < 0.5,
        **fields,
    )


def check_under_stalls(design, rng):
    """A run cut short by a reset, one under stalls, and one that fills every queue."""
    bench, scheme = PythonBench(Mapper.of(design)), design.scheme
    most = scheme.bits_per_symbol // 2 + 4
    packets = [Packet(rng.randbytes(rng.randint(0, most)), rng.random() < 0.5) for _ in range(3)]
    stalls = Stalls.random(0.7 * rng.random(), 0.8 * rng.random(), rng.randrange(1000))
    run_mapper(bench, packets, stalls, limit=rng.randint(1, 2 * bench.core.latency))
    check_mapper(bench, packets, stalls)
    inside = min(40, bench.core.latency // bench.core.clocks_per_symbol + 2)
    long = random_packet(scheme, 3 * inside, rng.randrange(1000))
    check_mapper(bench, [long], Stalls.random(0, rng.choice([0, 0.7]), rng.randrange(1000)))
