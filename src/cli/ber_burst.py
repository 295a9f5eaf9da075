"""The flags of `ofdm-im ber --burst`."""

import argparse

from ..ber.burst import BurstExperiment
from ..errors import InputError
from ..model.channel import DelayProfile, Impairments
from ..model.fec.scheme import AnyScheme
from ..model.ofdm.layout import Layout
from . import burst_options
from .lists import split_list

_PATHS = ("taps", "delay_spread", "profile")
_BURST_ONLY = (
    *("fft", "cp", "burst_bytes", "delay_spread", "profile", "steady"),
    *("doppler", "cfo", "clock_ppm", "clip", "phase_noise", "iq_imbalance"),
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = burst_options.add_layout(parser)
    add = group.add_argument
    add("--burst", action="store_true", help="measure lost bursts, from transmitter to receiver")
    burst_options.add_burst_bytes(group)
    add("--delay-spread", type=float, metavar="SAMPLES", help="an exponential profile of this RMS")
    add("--profile", nargs="+", metavar="DELAY:DB", help="your own paths, such as 0:0,2.5:-6")
    add("--steady", action="store_const", const=True, help="the paths keep their powers")
    add("--doppler", type=float, metavar="SPACINGS", help="the paths' greatest Doppler shift")
    add("--cfo", type=float, metavar="SPACINGS", help="frequency offset, in subcarrier spacings")
    add("--clock-ppm", type=float, metavar="PPM", help="sample-clock offset")
    add("--clip", type=float, metavar="DB", help="clip the signal this far above its RMS")
    add("--phase-noise", type=float, metavar="LINEWIDTH", help="Wiener's, in subcarrier spacings")
    add("--iq-imbalance", type=_imbalance, metavar="DB,DEGREES", help="at the receiver")


def check_flags(args: argparse.Namespace) -> None:
    """Refuse a flag that this kind of measurement would ignore."""
    if args.burst:
        if flags := _given(args, ("estimate_error", "training")):
            raise InputError(f"a burst's receiver makes its own estimate; leave {flags[0]} out")
    elif flags := _given(args, _BURST_ONLY):
        raise InputError(f"{flags[0]} describes bursts of time samples; add --burst")


def experiment(args: argparse.Namespace, scheme: AnyScheme, detector: str) -> BurstExperiment:
    layout = burst_options.layout_from(args, scheme.n)
    channel = Impairments(
        profile=_profile(args, layout),
        doppler=args.doppler or 0,
        cfo=args.cfo or 0,
        clock_ppm=args.clock_ppm or 0,
        clip_db=args.clip,
        phase_noise=args.phase_noise or 0,
        iq_imbalance=args.iq_imbalance or (0, 0),
        fft=layout.fft,
    )
    return BurstExperiment(
        scheme,
        channel,
        "fixed" if detector == "fixed-gains" else detector,  # one curve, if both are named
        cp=layout.cp,
        burst_bytes=burst_options.burst_bytes_from(args),
        width=args.width,
        errors=args.errors,
        max_bits=args.max_bits,
        seed=args.seed,
    )


def _profile(args: argparse.Namespace, layout: Layout) -> DelayProfile | None:
    flags = _given(args, _PATHS)
    if len(flags) > 1:
        raise InputError(f"{flags[0]} and {flags[1]} both set the paths; give one of them")
    if flags and args.channel == "awgn":
        raise InputError(f"{flags[0]} describes echoes, and awgn has none; leave --channel out")
    if args.steady and (args.channel == "rayleigh" or not flags):
        raise InputError("--steady needs --taps, --delay-spread or --profile, and no --channel")
    if args.profile is not None:
        paths = DelayProfile(*_read_paths(" ".join(args.profile)))
    elif args.delay_spread is not None:
        paths = DelayProfile.exponential(args.delay_spread)
    elif args.taps is not None or args.channel == "rayleigh":
        paths = DelayProfile.equal(max(1, layout.cp // 2) if args.taps is None else args.taps)
    else:
        return None
    return DelayProfile(paths.delays, paths.powers_db, fading=not args.steady)


def _read_paths(text: str) -> tuple[list[float], list[float]]:
    delays, powers = [], []
    for word in split_list(text):
        delay, _, power = word.partition(":")
        try:
            delays.append(float(delay))
            powers.append(float(power))
        except ValueError:
            raise InputError(
                f"cannot read the path {word!r}; write each as its delay in samples and its "
                "power in dB, as in --profile 0:0,2.5:-6"
            ) from None
    return delays, powers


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
