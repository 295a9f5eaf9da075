"""The stages of `Receiver`.

A burst waits in one buffer while its preamble is measured, and is then corrected from its start.
So it owes nothing to the burst before.

- `PreambleDetector` keeps three bits of the phase of x[n] - x[n-2], so that level and DC drop out.
  It scores how well the two trainings repeat, and correlates with the long one. A tone cancels.
- `Acquisition` and `Conditioner` measure and remove DC, level and CFO.
- `Windows` centres each FFT on the channel's mean delay.
- `Equaliser` estimates the channel from the long training and the header, and smooths it as far as
  the noise warrants. Two second-order loops follow phase and slope, from the pilots and under a
  code from hard decisions, which also move the gains.
- `Packets` has the demapper, and `CodedPackets` the LLRs, the decoder and the ranker. Both check
  the CRC.
"""
