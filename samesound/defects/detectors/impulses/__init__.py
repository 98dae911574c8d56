"""Clicks, pops, crackle and discontinuities, found by linear prediction.

`detector` is the way in, and `prediction` gives the prediction error of a whole chunk. Where the
error peaks, `causes` fits a cut, a click and a pop, and `dull_click` a rounded pulse.

- A loud impulse counts alone. `suspects` picks the peaks, `signs` measures each, and `judging`
  names it with a fitted network.
- A faint one counts in crackle. `candidates` picks the peaks, `explained` keeps those that a cause
  fits, and `classification` names them.
- `crackle` is for clicks too dense to be found one by one, and `spikes` with `smeared` for clicks
  that went through a codec.
"""
