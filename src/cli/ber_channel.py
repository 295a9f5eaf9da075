"""The flags of `ofdm-im ber` that describe its channel, on subcarriers or in bursts."""

import argparse
import re
from dataclasses import replace

from ..errors import InputError
from ..model.channel import DelayProfile, Impairments, standard
from ..model.channel.flat import CHANNELS, Channel
from ..model.channel.multipath import DEFAULT_SAMPLE_RATE, check_sample_rate
from ..model.ofdm.layout import Layout
from ..units import hertz
from . import burst_options
from .lists import split_list

_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_BURST_ONLY = (
    *("cp", "burst_bytes", "cfo", "clock_ppm"),
    *("clip", "amplifier", "phase_noise", "iq_imbalance"),
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("channel", "A delay is in samples, or as in 50ns.").add_argument
    add(
        "--channel", type=str.lower, choices=CHANNELS, help="default: awgn, or rayleigh for spatial"
    )
    add("--k-factor", type=float, metavar="DB", help="a line of sight, over the scattered power")
    add("--taps", type=int, metavar="L", help="fade by L paths (default: each subcarrier alone)")
    add(
        "--profile",
        nargs="+",
        metavar="PATHS",
        help="tgn-b to tgn-f, tdl-a to tdl-e, or your own as DELAY:DB, such as 0:0,2.5:-6",
    )
    add("--delay-spread", metavar="DELAY", help="the RMS of a tdl profile, or an exponential one")
    add("--sample-rate", type=hertz, metavar="HZ", help="for seconds and hertz (default 20M)")
    add("--steady", action="store_const", const=True, help="the paths keep their powers")
    add("--doppler", metavar="SPACINGS", help="the paths' greatest Doppler shift; or as in 100Hz")
    add("--estimate-error", type=float, metavar="DB", help="of the receiver's gains, such as -20")
    add("--training", type=int, metavar="T", help="estimate the gains from T noisy symbols")
    group = burst_options.add_layout(parser)
    add = group.add_argument
    add("--burst", action="store_true", help="measure lost bursts, from transmitter to receiver")
    burst_options.add_burst_bytes(group)
    add("--cfo", type=float, metavar="SPACINGS", help="frequency offset, in subcarrier spacings")
    add("--clock-ppm", type=float, metavar="PPM", help="sample-clock offset")
    add("--clip", type=float, metavar="DB", help="clip the signal this far above its RMS")
    add("--amplifier", type=float, metavar="BACKOFF_DB", help="Rapp's, with p = 3")
    add("--phase-noise", type=float, metavar="LINEWIDTH", help="Wiener's, in subcarrier spacings")
    add("--iq-imbalance", type=_imbalance, metavar="DB,DEGREES", help="at the receiver")


def check_flags(args: argparse.Namespace) -> None:
    """Refuse a flag that this kind of measurement would ignore."""
    if args.burst:
        if flags := _given(args, ("estimate_error", "training")):
            raise InputError(f"a burst's receiver makes its own estimate; leave {flags[0]} out")
    elif flags := _given(args, _BURST_ONLY):
        raise InputError(f"{flags[0]} describes bursts of time samples; add --burst")
    flags = _given(args, ("taps", "delay_spread", "profile"))
    if len(flags) > 1 + (_standard_name(args) is not None and args.taps is None):
        raise InputError(f"{flags[0]} and {flags[1]} both set the paths; give one of them")
    if flags and args.channel == "awgn":
        raise InputError(f"{flags[0]} describes echoes, and awgn has none; leave --channel out")
    if args.steady and (args.channel or not flags):
        raise InputError("--steady needs --taps, --delay-spread or --profile, and no --channel")
    if args.channel == "rician" and args.k_factor is None:
        raise InputError("--channel rician needs --k-factor, in dB")
    if args.k_factor is not None and args.channel not in (None, "rician"):
        raise InputError(f"{args.channel} has no line of sight; use --channel rician")


def sample_rate_from(args: argparse.Namespace) -> float:
    return check_sample_rate(DEFAULT_SAMPLE_RATE if args.sample_rate is None else args.sample_rate)


def channel_from(args: argparse.Namespace, n: int) -> Channel:
    taps = None if args.steady else args.taps
    return Channel(
        "rician" if args.k_factor is not None else args.channel or ("rayleigh" if taps else "awgn"),
        taps,
        estimate_error_db=args.estimate_error,
        training=args.training,
        k_factor_db=args.k_factor,
        profile=_profile(args, args.taps) if taps is None else None,
        doppler=_doppler(args, args.fft or n),
        fft=args.fft,
    )


def impairments_from(args: argparse.Namespace, layout: Layout) -> Impairments:
    fades = args.channel == "rayleigh" or args.k_factor is not None
    return Impairments(
        profile=_profile(
            args, max(1, layout.cp // 2) if args.taps is None and fades else args.taps
        ),
        doppler=_doppler(args, layout.fft) or 0,
        cfo=args.cfo or 0,
        clock_ppm=args.clock_ppm or 0,
        clip_db=args.clip,
        amplifier_db=args.amplifier,
        phase_noise=args.phase_noise or 0,
        iq_imbalance=args.iq_imbalance or (0, 0),
        fft=layout.fft,
    )


def _profile(args: argparse.Namespace, taps: int | None) -> DelayProfile | None:
    rate, spread = sample_rate_from(args), None
    if args.delay_spread is not None and (spread := _delay(args.delay_spread, rate)) is None:
        raise InputError(f"cannot read --delay-spread {args.delay_spread!r}; write 2 or 100ns")
    if name := _standard_name(args):
        if spread is not None and not args.delay_spread.lower().endswith("s"):
            raise InputError("a standard profile's --delay-spread needs its unit, as in 100ns")
        seconds = None if spread is None else spread / rate
        paths = DelayProfile.standard(name, sample_rate=rate, delay_spread=seconds)
    elif args.profile is not None:
        paths = DelayProfile(*_read_paths(" ".join(args.profile), rate))
    elif spread is not None:
        paths = DelayProfile.exponential(spread)
    elif taps is not None:
        paths = DelayProfile.equal(taps)
    else:
        return None
    k_factor_db = paths.k_factor_db if args.k_factor is None else args.k_factor
    return replace(paths, fading=not args.steady, k_factor_db=k_factor_db)


def _standard_name(args: argparse.Namespace) -> str | None:
    """However it was typed: TGn-E, tgn_e, TGn E or tgne."""
    letters = re.sub(r"[-_\s]", "", "".join(args.profile or ())).lower()
    return next((name for name in standard.NAMES if name.replace("-", "") == letters), None)


def _read_paths(text: str, rate: float) -> tuple[list[float], list[float]]:
    delays, powers = [], []
    for word in split_list(text):
        time, _, power = word.partition(":")
        try:
            if (delay := _delay(time, rate)) is None:
                raise ValueError
            powers.append(float(power))
        except ValueError:
            raise InputError(
                f"cannot read the path {word!r}; write each as its delay and its power in dB, as "
                "in --profile 0:0,2.5:-6, or name one of tgn-b to tgn-f and tdl-a to tdl-e"
            ) from None
        delays.append(delay)
    return delays, powers


def _delay(text: str, rate: float) -> float | None:
    """In samples, or None if it is no delay."""
    number = text.strip().lower().rstrip("smnuµμ")
    unit = text.strip().lower().removeprefix(number)
    try:
        return round(float(number) * _SECONDS[unit] * rate, 9) if unit else float(number)
    except (ValueError, KeyError):
        return None


def _doppler(args: argparse.Namespace, fft: int) -> float | None:
    if (text := args.doppler) is None:
        return None
    try:
        in_hertz = text.strip().lower().endswith("hz")
        return hertz(text) * fft / sample_rate_from(args) if in_hertz else float(text)
    except (ValueError, argparse.ArgumentTypeError):
        raise InputError(f"cannot read --doppler {text!r}; write 0.001 or 100Hz") from None


def _imbalance(text: str) -> tuple[float, float]:
    try:
        db, degrees = map(float, split_list(text))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write the gain's error in dB and the phase's in degrees, as in 1,5, not {text!r}"
        ) from None
    return db, degrees


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> list[str]:
    return [f"--{name.replace('_', '-')}" for name in names if getattr(args, name) is not None]
