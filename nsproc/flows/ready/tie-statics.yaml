name: tie-statics
description: Report the misties where a survey's lines cross, and tie them. Run it on every line.
parameters:
  statics: statics
  output: tied-statics
steps:
  - tie_statics: {statics: "${statics}", others: "${statics}", output: "${output}"}
