name: elevation-statics
description: Compute statics for elevation and shot depth alone.
parameters:
  wave: {default: p, choices: [p, s]}
  datum:
  replacement_velocity:
  output: {default: elevation-statics, for_s_waves: s-elevation-statics}
steps:
  - elevation_statics:
      wave: "${wave}"
      datum: "${datum}"
      replacement_velocity: "${replacement_velocity}"
      output: "${output}"
