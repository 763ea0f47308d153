name: s-transform
description: Measure phase velocity, group velocity and attenuation with the generalized S transform.
parameters:
  traces: raw
  wave: {default: rayleigh, choices: [rayleigh, love]}
  min_frequency:
  max_frequency:
  window_periods:
  output: st-curves
steps:
  - read_traces: {traces: "${traces}", component: vertical}
    when: {wave: rayleigh}
  - read_traces: {traces: "${traces}", component: horizontal}
    when: {wave: love}
  - s_transform_dispersion:
      wave: "${wave}"
      min_frequency: "${min_frequency}"
      max_frequency: "${max_frequency}"
      window_periods: "${window_periods}"
      output: "${output}"
