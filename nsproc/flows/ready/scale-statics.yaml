name: scale-statics
description: Multiply statics by a factor, such as Vp/Vs for a first guess at S statics.
parameters:
  statics: statics
  factor: 1
  wave: {choices: [p, s], help: "Of the result. By default, that of the input."}
  output: {default: scaled-statics, for_s_waves: s-scaled-statics}
steps:
  - scale_statics: {statics: "${statics}", factor: "${factor}", wave: "${wave}", output: "${output}"}
