name: snap-picks
description: Move existing picks to the nearest onset, peak, trough or zero crossing.
parameters:
  traces: raw
  picks: {default: picks, for_s_waves: s-picks}
  feature: {default: onset, choices: [onset, peak, trough, zero-crossing]}
  window:
  output: {default: snapped-picks, for_s_waves: snapped-s-picks}
steps:
  - read_traces: {traces: "${traces}"}
  - snap_picks: {picks: "${picks}", feature: "${feature}", window: "${window}", output: "${output}"}
