"""docs/formats/bursts.md, a bit and a tone at a time. It imports nothing from the package."""

import cmath
from itertools import count
from math import comb, sqrt

from . import coded_spec

SHORT = "+-+--+--++++"
LONG = "++--++-+-++++++--++-+-++++" + "+--++-+-+-----++--+-+-++++"
ROWS = [
    "101011100010",
    "100101110001",
    "110010111000",
    "101001011100",
    "100100101110",
    "100010010111",
    "110001001011",
    "111000100101",
]


def digits(value, width):
    return [value >> place & 1 for place in reversed(range(width))]


def number(bits):
    return int("0" + "".join(map(str, bits)), 2)


def scrambler(state):
    bits = [int(bit) for bit in state]
    while True:
        bits.append(bits[-7] ^ bits[-4])
        yield bits[-1]


def crc16(bits):
    register = 0xFFFF
    for bit in bits:
        register = (register << 1 & 0xFFFF) ^ (0x1021 if register >> 15 ^ bit else 0)
    return register


def crc32(data):
    register = 0xFFFFFFFF
    for byte in data:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ (0xEDB88320 if register & 1 else 0)
    return register ^ 0xFFFFFFFF


def header_bits(scheme, length, transfer, burst, last, version=2):
    n, k, subblocks = scheme["n"], scheme["k"], scheme["subblocks"]
    family = fec = 0
    if "fec" in scheme:
        family, fec, code, blocks = coded_spec.header_fields(scheme)
    elif scheme["patterns"]:
        listed = [n // subblocks, k] + [c for active in scheme["patterns"] for c in sorted(active)]
        code, blocks = 2, crc32(listed) % 2**15
    else:
        pairs = [(g, j) for g in range(1, n + 1) if n % g == 0 for j in range(1, n // g + 1)]
        code, blocks = ["exact", "compact"].index(scheme["code"]), pairs.index((subblocks, k))
    order = [2, 4, 16, 64, 256].index(scheme["order"])
    fields = [(version, 2), (last, 1), (burst, 21), (transfer, 16), (length, 16)]
    fields += [(family, 3), (fec, 4)]
    fields += [(code, 2), (order, 3), (scheme.get("interleaved", 0), 1), (n - 1, 12), (blocks, 15)]
    bits = [bit for value, width in fields for bit in digits(value, width)]
    return bits + digits(crc16(bits), 16)


def header_symbols(bits, bins):
    nibbles = [number(bits[start : start + 4]) for start in range(0, 112, 4)] + [0] * 4
    whitening, abreast = scrambler("1101111"), bins // 12
    for s in range(-(-28 // abreast) if abreast else 56):
        row = []
        for j in range(bins):
            word = (s * abreast + j % abreast) % 32 if abreast else s // 2
            chip = j // abreast if abreast else 6 * (s % 2) + j
            bit = int(ROWS[nibbles[word] % 8][chip]) ^ nibbles[word] // 8
            row.append(2 * (bit ^ next(whitening)) - 1)
        yield row


def point(bits):
    def level(half):
        step = next(j for j in count() if j ^ j >> 1 == number(half))
        return 2 * step - (2 ** len(half) - 1)

    if len(bits) == 1:
        return level(bits)
    half = len(bits) // 2
    return complex(level(bits[:half]), level(bits[half:])) / sqrt(2 * (2 ** len(bits) - 1) / 3)


def payload_symbols(scheme, data):
    bits = [bit for byte in data + crc32(data).to_bytes(4, "little") for bit in digits(byte, 8)]
    if "fec" in scheme:
        yield from coded_spec.burst_symbols(scheme, bits, scrambler("1011101"))
        return
    n, k, subblocks, patterns = (scheme[key] for key in ("n", "k", "subblocks", "patterns"))
    size, group = n // subblocks, scheme["order"].bit_length() - 1
    index = (len(patterns) if patterns else comb(size, k)).bit_length() - 1
    bits += [0] * (-len(bits) % (subblocks * (index + k * group)))
    bits = [bit ^ key for bit, key in zip(bits, scrambler("1011101"), strict=False)]
    while bits:
        row = [0] * n
        for block in range(subblocks):
            x, bits, active = number(bits[:index]), bits[index:], []
            for i in range(0 if patterns else k, 0, -1):
                active.append(max(c for c in range(size) if comb(c, i) <= x))
                x -= comb(active[-1], i)
            for c in sorted(patterns[x] if patterns else active):
                place = block + c * subblocks if scheme["interleaved"] else block * size + c
                row[place], bits = point(bits[:group]), bits[group:]
        yield row


def rudin_shapiro(index):
    text = f"{index % 2**16:016b}"
    return (-1) ** sum(text[place : place + 2] == "11" for place in range(15))


def burst(scheme, fft, cp, data, transfer, burst_number, last, transfer_crc=None, version=2):
    header_count = 12 * (fft // 16) if fft >= 32 else 6
    edge = header_count // 2 + 2
    p = (7 * edge + 13) // 26
    pilots = {-3 * p: 1, -p: 1, p: 1, 3 * p: -1}
    free = sorted(set(range(1 - fft // 2, fft // 2)) - {0, *pilots}, key=lambda b: (abs(b), b))
    header_bins, data_bins = sorted(free[:header_count]), sorted(free[: scheme["n"]])
    short_bins = [b for b in range(-edge, edge + 1) if b and b % 4 == 0]
    short = {b: rudin_shapiro(b // 4) for b in short_bins}
    long = {b: rudin_shapiro(b) for b in {*header_bins, *data_bins, *pilots}}
    if fft == 64:
        short = {b: int(sign + "1") for b, sign in zip(short_bins, SHORT, strict=True)}
        inner = [b for b in range(-26, 27) if b]
        long |= {b: int(sign + "1") for b, sign in zip(inner, LONG, strict=True)}
    shift = next(s for s in count() if 4**s >= 8 * fft)

    def wave(tones, times):
        turn = 2j * cmath.pi / fft
        return [
            sum(value * cmath.exp(turn * b * t) for b, value in tones.items()) / 2**shift
            for t in times
        ]

    short = {b: sign * sqrt(13 / 6) * (1 + 1j) for b, sign in short.items()}
    samples = wave(short, range(5 * fft // 2)) + wave(long, range(-fft // 2, 2 * fft))
    bits = header_bits(scheme, len(data), transfer, burst_number, last, version)
    if last and version == 2:
        data += (crc32(data) if transfer_crc is None else transfer_crc).to_bytes(4, "little")
    symbols = [(header_bins, row) for row in header_symbols(bits, header_count)]
    symbols += [(data_bins, row) for row in payload_symbols(scheme, data)]
    for (bins, row), flip in zip(symbols, scrambler("1111111"), strict=False):
        tones = {b: (-1) ** flip * value for b, value in pilots.items()}
        samples += wave(tones | dict(zip(bins, row, strict=True)), range(-cp, fft))
    return samples
