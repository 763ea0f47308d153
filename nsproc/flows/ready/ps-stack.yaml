name: ps-stack
description: Find residual statics and stacking velocities, and stack the PS reflections at the flat datum.
parameters:
  traces: raw
  statics: {default: statics, help: "P statics, for the sources."}
  receiver_statics: {default: sw-statics, help: "S statics, for the receivers."}
  vp_vs: {help: "For binning. By default, from PP and PS moveout."}
  find_residuals: {default: true, choices: [true, false], help: Whether to find and apply residual statics.}
  find_velocities: {default: true, choices: [true, false], help: "If false, `velocities` is read, as edited or imported."}
  by: {default: cmp, choices: [cmp, receiver, source]}
  azimuth:
  bin_size:
  stretch:
  max_offset:
  condition:
  band:
  min_velocity:
  max_velocity:
  align:
  max_receiver_shift:
  max_shift:
  velocities: {default: ps-velocities, help: The name of the stacking velocities.}
  residual_statics: {default: ps-residual-statics, help: The name of the residual statics.}
  output: ps-stack
steps:
  - read_traces: {traces: "${traces}"}
  - rotate: {azimuth: "${azimuth}"}
  - ps_analysis:
      <<: &analysis
        <<: &line
          statics: "${statics}"
          receiver_statics: "${receiver_statics}"
          vp_vs: "${vp_vs}"
          bin_size: "${bin_size}"
          stretch: "${stretch}"
          max_offset: "${max_offset}"
          condition: "${condition}"
          band: "${band}"
        min_velocity: "${min_velocity}"
        max_velocity: "${max_velocity}"
        align: "${align}"
        max_receiver_shift: "${max_receiver_shift}"
        max_shift: "${max_shift}"
      residual_statics: "${residual_statics}"
      velocities: "${velocities}"
    when: {find_residuals: true, find_velocities: true}
  - ps_analysis: {<<: *analysis, fixed_velocities: "${velocities}", residual_statics: "${residual_statics}"}
    when: {find_residuals: true, find_velocities: false}
  - ps_analysis: {<<: *analysis, velocities: "${velocities}"}
    when: {find_residuals: false, find_velocities: true}
  - select_traces: {component: radial}
  - stack_traces:
      <<: &stacking {<<: *line, velocities: "${velocities}", by: "${by}", output: "${output}"}
      residual_statics: "${residual_statics}"
    when: {find_residuals: true}
  - stack_traces: *stacking
    when: {find_residuals: false}
