name: invert-curves
description: Fit a Vs profile to each position's dispersion curves, picked or imported.
parameters:
  curves: curves
  p_model:
  method: {default: global, choices: [global, blocky, smooth]}
  layers:
  seed: 0
  output: vs-model
steps:
  - invert_dispersion:
      curves: "${curves}"
      p_model: "${p_model}"
      method: "${method}"
      layers: "${layers}"
      seed: "${seed}"
      output: "${output}"
