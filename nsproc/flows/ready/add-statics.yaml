name: add-statics
description: Add a residual part to statics, or take the mean or the difference of two solutions.
parameters:
  statics: statics
  other: residual-statics
  weights:
  output: total-statics
steps:
  - add_statics: {statics: "${statics}", other: "${other}", weights: "${weights}", output: "${output}"}
