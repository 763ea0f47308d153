name: tomography
description: Fit a grid of velocities to first breaks.
parameters:
  picks: {default: picks, for_s_waves: s-picks}
  wave: {choices: [p, s], help: "By default, the wave of the picks."}
  min_offset:
  max_offset:
  start_model:
  spacing:
  max_depth:
  smoothing:
  output: {default: tomogram, for_s_waves: s-tomogram}
steps:
  - invert_tomography:
      picks: "${picks}"
      min_offset: "${min_offset}"
      max_offset: "${max_offset}"
      start_model: "${start_model}"
      spacing: "${spacing}"
      max_depth: "${max_depth}"
      smoothing: "${smoothing}"
      output: "${output}"
