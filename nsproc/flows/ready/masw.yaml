name: masw
description: Pick the dispersion curves of each spread, and fit a Vs profile to them.
parameters:
  traces: raw
  wave: {default: rayleigh, choices: [rayleigh, love]}
  curves: curves
  method:
  p_model:
  seed:
  output: vs-model
steps:
  - read_traces: {traces: "${traces}", component: vertical}
    when: {wave: rayleigh}
  - read_traces: {traces: "${traces}", component: horizontal}
    when: {wave: love}
  - pick_dispersion: {wave: "${wave}", seed: "${seed}", output: "${curves}"}
  - invert_dispersion: {curves: "${curves}", method: "${method}", p_model: "${p_model}", seed: "${seed}", output: "${output}"}
