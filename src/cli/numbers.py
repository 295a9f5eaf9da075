"""Flags whose values may start with a minus sign."""

import argparse
import re


def allow_negative_lists(parser: argparse.ArgumentParser) -> None:
    """Let `-21,-7` and `-5:5:20` be values. Left alone, argparse takes them for flags."""
    parser._negative_number_matcher = re.compile(r"-\.?\d")
