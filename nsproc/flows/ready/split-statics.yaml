name: split-statics
description: Split statics into long and short wavelengths.
parameters:
  statics: statics
  wavelength:
  long: long-statics
  short: short-statics
steps:
  - split_statics: {statics: "${statics}", wavelength: "${wavelength}", long: "${long}", short: "${short}"}
