name: masw
description: Pick the dispersion curves of each spread, and fit a Vs profile to them.
parameters:
  traces: raw
  wave: {default: rayleigh, choices: [rayleigh, love]}
  curves: curves
  p_model:
  layering: {default: blocky, choices: [blocky, smooth]}
  method: {choices: [global, local], help: "How the profile is found. By default global, or local if smooth."}
  seed: {default: 0, help: Of the searches and of the ensemble.}
  output: vs-model
steps:
  - read_traces: {traces: "${traces}", component: vertical}
    when: {wave: rayleigh}
  - read_traces: {traces: "${traces}", component: horizontal}
    when: {wave: love}
  - pick_dispersion: {wave: "${wave}", seed: "${seed}", output: "${curves}"}
  - invert_dispersion:
      curves: "${curves}"
      p_model: "${p_model}"
      layering: "${layering}"
      method: "${method}"
      seed: "${seed}"
      output: "${output}"
