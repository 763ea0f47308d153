name: group-velocity
description: Measure the group velocity of surface waves.
parameters:
  traces: raw
  wave: {default: rayleigh, choices: [rayleigh, love]}
  min_frequency:
  max_frequency:
  method:
    default: narrow-band
    choices: [narrow-band, moving-window, slant-stack]
    help: Envelopes of Gaussian filters, a sliding Hann window, or a slant stack of the S transform.
  window_periods:
  output: group-curves
steps:
  - read_traces: {traces: "${traces}", component: vertical}
    when: {wave: rayleigh}
  - read_traces: {traces: "${traces}", component: horizontal}
    when: {wave: love}
  - group_arrival_velocity:
      wave: "${wave}"
      min_frequency: "${min_frequency}"
      max_frequency: "${max_frequency}"
      method: "${method}"
      window_periods: "${window_periods}"
      output: "${output}"
    when: {method: [narrow-band, moving-window]}
  - s_transform_slant_stack:
      wave: "${wave}"
      min_frequency: "${min_frequency}"
      max_frequency: "${max_frequency}"
      window_periods: "${window_periods}"
      output: "${output}"
    when: {method: slant-stack}
