name: stack
description: Find residual statics and stacking velocities, and stack the PP reflections at the flat datum.
parameters:
  traces: raw
  statics: {default: statics, help: "The field statics, or none."}
  find_residuals: {default: true, choices: [true, false], help: Whether to find and apply residual statics.}
  find_velocities: {default: true, choices: [true, false], help: "If false, `velocities` is read, as edited or imported."}
  by: {default: cmp, choices: [cmp, receiver, source]}
  bin_size:
  stretch:
  max_offset:
  condition:
  band:
  min_velocity:
  max_velocity:
  max_shift:
  velocities: {default: velocities, help: The name of the stacking velocities.}
  residual_statics: {default: residual-statics, help: The name of the residual statics.}
  output: stack
steps:
  - read_traces: {traces: "${traces}", component: vertical}
  - residual_statics:
      <<: &line
        statics: "${statics}"
        bin_size: "${bin_size}"
        stretch: "${stretch}"
        max_offset: "${max_offset}"
        condition: "${condition}"
        band: "${band}"
      min_velocity: "${min_velocity}"
      max_velocity: "${max_velocity}"
      max_shift: "${max_shift}"
      output: "${residual_statics}"
    when: {find_residuals: true, find_velocities: true}
  - residual_statics:
      <<: *line
      fixed_velocities: "${velocities}"
      max_shift: "${max_shift}"
      output: "${residual_statics}"
    when: {find_residuals: true, find_velocities: false}
  - pick_velocities:
      <<: &picking
        <<: *line
        min_velocity: "${min_velocity}"
        max_velocity: "${max_velocity}"
        output: "${velocities}"
      residual_statics: "${residual_statics}"
    when: {find_residuals: true, find_velocities: true}
  - pick_velocities: *picking
    when: {find_residuals: false, find_velocities: true}
  - stack_traces:
      <<: &stacking {<<: *line, velocities: "${velocities}", by: "${by}", output: "${output}"}
      residual_statics: "${residual_statics}"
    when: {find_residuals: true}
  - stack_traces: *stacking
    when: {find_residuals: false}
