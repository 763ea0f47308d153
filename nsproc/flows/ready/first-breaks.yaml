name: first-breaks
description: Pick the first breaks of a line's records.
parameters:
  traces: raw
  wave: {default: p, choices: [p, s]}
  component: {default: vertical, for_s_waves: horizontal}
  feature: {default: onset, choices: [onset, peak, trough, zero-crossing]}
  max_offset:
  correct_timing: true
  output: {default: picks, for_s_waves: s-picks}
steps:
  - read_traces: {traces: "${traces}", component: "${component}"}
  - pick_first_breaks:
      wave: "${wave}"
      feature: "${feature}"
      max_offset: "${max_offset}"
      correct_timing: "${correct_timing}"
      output: "${output}"
