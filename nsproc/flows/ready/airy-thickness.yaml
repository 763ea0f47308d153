name: airy-thickness
description: Estimate the thickness of one layer from the minimum of the group velocity.
parameters:
  curves: group-curves
  poisson:
  half_space_vs:
  output: airy-model
steps:
  - airy_thickness:
      curves: "${curves}"
      poisson: "${poisson}"
      half_space_vs: "${half_space_vs}"
      output: "${output}"
