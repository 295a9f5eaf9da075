"""The floating-point receiver, which works on many bursts at once. `receiver` is the way in.

- `listener` cuts the capture into stretches as it comes, and shares them among threads.
- `tuning` and `views` shift, filter and resample the capture.
- `search` is the preamble detector: it looks for the repetition of either training field.
- `acquire` matches the long training for the timing and the CFO, and rejects what is no preamble.
- `training` estimates the channel, the noise and the DC offset.
- `smoothing` applies the Wiener filter of the likeliest delay spread to that estimate.
- `paths` places the FFT's window where the echoes overlap least.
- `tracking` fits the sample clock and the phase to the whole burst's pilots.
- `payloads` and `readers` detect or decode, and check the CRC.
- After a failed CRC, `relearn` trains the channel on the payload's own decisions. If that is not
  enough, `repairs` and `tones` undo slips, the clock's error, echoes and steady tones.
"""
