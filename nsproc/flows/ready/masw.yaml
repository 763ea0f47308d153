name: masw
description: Pick the dispersion curves of each spread, and fit a Vs profile to them.
parameters:
  traces: raw
  wave: {default: rayleigh, choices: [rayleigh, love]}
  curves: curves
steps:
  - read_traces: {traces: "${traces}", component: vertical}
    when: {wave: rayleigh}
  - read_traces: {traces: "${traces}", component: horizontal}
    when: {wave: love}
  - pick_dispersion: {wave: "${wave}", output: "${curves}"}
