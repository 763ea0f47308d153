name: uphole-statics
description: Compute statics from the depths and uphole times of shots below the weathering.
parameters:
  datum:
  replacement_velocity:
  output: uphole-statics
steps:
  - uphole_statics: {datum: "${datum}", replacement_velocity: "${replacement_velocity}", output: "${output}"}
