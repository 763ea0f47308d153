name: change-datum
description: Move statics to a floating, an intermediate or another flat datum.
parameters:
  statics: statics
  to: {default: floating, choices: [floating, intermediate, flat]}
  datum:
  wavelength:
  output: moved-statics
steps:
  - change_datum: {statics: "${statics}", to: "${to}", datum: "${datum}", wavelength: "${wavelength}", output: "${output}"}
