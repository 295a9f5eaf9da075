"""Choosing how to make a clock from a board's oscillator: as it is, divided, or with the PLL."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import ceil, floor

from ...errors import InputError
from .boards import Board

MIN_MHZ, MAX_MHZ = 0.1, 400
LEAST_DETECTOR_HZ = 10e6  # of the PLL's phase detector, in both families


@dataclass(frozen=True)
class ClockPlan:
    """`pll` holds the primitive's parameters. Without them, a counter divides by `divisor`."""

    hz: float
    divisor: int = 1
    pll: dict[str, int] = field(default_factory=dict)

    @property
    def source(self) -> str:
        if self.pll:
            return "PLL"
        return "oscillator" if self.divisor == 1 else f"oscillator / {self.divisor}"


def plan_clock(board: Board, mhz: float | None = None) -> ClockPlan:
    """The board's oscillator, or the nearest to `mhz` that the board can make."""
    if mhz is None:
        return ClockPlan(board.oscillator_hz)
    if not MIN_MHZ <= mhz <= MAX_MHZ:
        raise InputError(f"the clock must be from {MIN_MHZ} to {MAX_MHZ} MHz, not {mhz:g}")
    # The first of equals wins, so the plainest source and the fastest phase detector do.
    plan = min(_plans(board, mhz * 1e6), key=lambda plan: round(abs(plan.hz - mhz * 1e6)))
    fastest = max(other.hz for other in _plans(board, MAX_MHZ * 1e6))
    if mhz * 1e6 > 1.05 * fastest:
        reason = "" if plan.pll else ", having no PLL that its oscillator can drive"
        raise InputError(
            f"{board.name} makes at most {fastest / 1e6:.4g} MHz{reason}; ask for a slower clock"
        )
    return plan


def clock_below(board: Board, mhz: float) -> ClockPlan:
    """The fastest clock that cannot pass `mhz`, even with the oscillator at its fastest."""
    mhz /= 1 + board.oscillator_tolerance
    plans = [plan for plan in _plans(board, mhz * 1e6) if plan.hz <= mhz * 1e6]
    return max(plans, key=lambda plan: plan.hz)


def exact_pll(board: Board, hz: float) -> ClockPlan:
    """An ECP5's PLL at this very rate, as a converter needs."""
    plan = min(_ecp5_plans(board.oscillator_hz), key=lambda plan: round(abs(plan.hz - hz)))
    if abs(plan.hz / hz - 1) > 1e-6:
        raise InputError(
            f"the PLL of {board.name} cannot clock the converters at {hz / 1e6:g} MHz; the nearest "
            f"is {plan.hz / 1e6:.8g}, so make --sample-rate times --oversample that"
        )
    return plan


def _plans(board: Board, hz: float) -> Iterator[ClockPlan]:
    reference = board.oscillator_hz
    for divisor in (max(1, floor(reference / hz)), ceil(reference / hz)):
        yield ClockPlan(reference / divisor, divisor)
    if board.has_pll:
        yield from (
            _ice40_plans(reference) if board.part.family == "ice40" else _ecp5_plans(reference)
        )


def _ice40_plans(reference: float) -> Iterator[ClockPlan]:
    """Every setting within the data sheet's limits, with simple feedback."""
    for divr in range(16):
        detector = reference / (divr + 1)
        if detector < LEAST_DETECTOR_HZ:
            continue
        filter_range = 1 + sum(detector >= mhz * 1e6 for mhz in (17, 26, 44, 66, 101))
        for divf in range(128):
            vco = detector * (divf + 1)
            for divq in range(1, 7):
                if 533e6 <= vco <= 1066e6 and 16e6 <= vco / 2**divq <= 275e6:
                    pll = {"DIVR": divr, "DIVF": divf, "DIVQ": divq, "FILTER_RANGE": filter_range}
                    yield ClockPlan(vco / 2**divq, pll=pll)


def _ecp5_plans(reference: float) -> Iterator[ClockPlan]:
    """CLKOP closes the loop and CLKOS is the output, which gives finer steps than CLKOP alone."""
    for input_divisor in range(1, max(1, int(reference // LEAST_DETECTOR_HZ)) + 1):
        detector = reference / input_divisor
        for multiple in range(max(2, ceil(400e6 / detector)), floor(800e6 / detector) + 1):
            for output_divisor in range(1, 129):
                if (hz := detector * multiple / output_divisor) <= 400e6:
                    pll = {
                        "CLKI_DIV": input_divisor,
                        "CLKOP_DIV": multiple,
                        "CLKOS_DIV": output_divisor,
                    }
                    yield ClockPlan(hz, pll=pll)
