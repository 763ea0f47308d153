name: invert-curves
description: Fit a Vs profile to each position's dispersion curves, picked or imported.
parameters:
  curves: curves
  p_model:
  layering: {default: blocky, choices: [blocky, smooth]}
  method: {choices: [global, local]}
  layers:
  seed: 0
  output: vs-model
steps:
  - invert_dispersion:
      curves: "${curves}"
      p_model: "${p_model}"
      layering: "${layering}"
      method: "${method}"
      layers: "${layers}"
      seed: "${seed}"
      output: "${output}"
