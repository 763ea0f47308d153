name: ps-stack
description: Find residual statics and stacking velocities, and stack the PS reflections at the flat datum.
parameters:
  traces: raw
  statics: {default: statics, help: "P statics, for the sources."}
  receiver_statics: {default: sw-statics, help: "S statics, for the receivers."}
  vp_vs: {help: "For binning. By default, from PP and PS moveout."}
  residuals: {default: true, choices: [true, false], help: Whether to find and apply residual statics.}
  pick: {default: true, choices: [true, false], help: "If false, `velocities` is read, as edited or imported."}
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
  velocities: ps-velocities
  residual_statics: ps-residual-statics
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
      output_statics: "${residual_statics}"
      output_velocities: "${velocities}"
    when: {residuals: true, pick: true}
  - ps_analysis: {<<: *analysis, velocities: "${velocities}", output_statics: "${residual_statics}"}
    when: {residuals: true, pick: false}
  - ps_analysis: {<<: *analysis, output_velocities: "${velocities}"}
    when: {residuals: false, pick: true}
  - select_traces: {component: radial}
  - stack_traces:
      <<: &stacking {<<: *line, velocities: "${velocities}", by: "${by}", output: "${output}"}
      residuals: "${residual_statics}"
    when: {residuals: true}
  - stack_traces: *stacking
    when: {residuals: false}
