name: surface-wave-statics
description: Find a Vs section from the ground roll of a whole line, and compute S statics from it.
parameters:
  traces: raw
  method: {default: rolling, choices: [rolling, ccsw], help: How the local dispersion curves are measured.}
  p_model:
  picks:
  s_picks:
  layering: {default: blocky, choices: [blocky, smooth]}
  layers:
  seed: 0
  base_depth:
  base_elevation:
  base_layer:
  base_velocity:
  datum:
  replacement_velocity:
  curves: line-curves
  section: vs-section
  output: sw-statics
steps:
  - read_traces: {traces: "${traces}"}
  - pick_line_dispersion: {output: "${curves}"}
    when: {method: rolling}
  - ccsw_dispersion: {output: "${curves}"}
    when: {method: ccsw}
  - invert_section:
      curves: "${curves}"
      p_model: "${p_model}"
      picks: "${picks}"
      s_picks: "${s_picks}"
      layering: "${layering}"
      layers: "${layers}"
      seed: "${seed}"
      output: "${section}"
  - datum_statics:
      model: "${section}"
      wave: s
      datum: "${datum}"
      replacement_velocity: "${replacement_velocity}"
      base_depth: "${base_depth}"
      base_elevation: "${base_elevation}"
      base_layer: "${base_layer}"
      base_velocity: "${base_velocity}"
      output: "${output}"
