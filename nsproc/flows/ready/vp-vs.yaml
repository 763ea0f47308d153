name: vp-vs
description: Combine a P and an S model into sections of Vp/Vs and Poisson's ratio.
parameters:
  p_model: model
  s_model: s-model
  output: vp-vs
steps:
  - velocity_ratio: {p_model: "${p_model}", s_model: "${s_model}", output: "${output}"}
