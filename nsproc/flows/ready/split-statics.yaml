name: split-statics
description: Split statics into long and short wavelengths.
parameters:
  statics: statics
  wavelength:
  long_statics: long-statics
  short_statics: short-statics
steps:
  - split_statics:
      statics: "${statics}"
      wavelength: "${wavelength}"
      long_statics: "${long_statics}"
      short_statics: "${short_statics}"
