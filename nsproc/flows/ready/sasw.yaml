name: sasw
description: Measure phase velocity between pairs of receivers.
parameters:
  traces: raw
  wave: {default: rayleigh, choices: [rayleigh, love]}
  min_frequency:
  max_frequency:
  method: {default: cross-spectrum, choices: [cross-spectrum, cross-correlation, sum-difference]}
  output: sasw-curves
steps:
  - read_traces: {traces: "${traces}", component: vertical}
    when: {wave: rayleigh}
  - read_traces: {traces: "${traces}", component: horizontal}
    when: {wave: love}
  - two_station_velocity:
      wave: "${wave}"
      min_frequency: "${min_frequency}"
      max_frequency: "${max_frequency}"
      method: "${method}"
      output: "${output}"
