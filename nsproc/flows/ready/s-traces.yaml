name: s-traces
description: Prepare a horizontal component for picking S refractions.
parameters:
  traces: raw
  component: horizontal
  opposite_blows: {default: false, choices: [true, false], help: Subtract the records of opposite blows.}
  reverse_side: {default: none, choices: [none, before, after], help: For an inline component of a split spread.}
  p_filter: {default: none, choices: [none, polarization, f-k], help: How to remove the P waves.}
  max_velocity: {help: "For f-k: a velocity between those of the S and the P refractions."}
  output: s-traces
steps:
  - read_traces: {traces: "${traces}"}
  - subtract_blows:
    when: {opposite_blows: true}
  - polarization_filter:
    when: {p_filter: polarization}
  - select_traces: {component: "${component}"}
  - reverse_polarity: {side: "${reverse_side}"}
    when: {reverse_side: [before, after]}
  - fk_filter: {max_velocity: "${max_velocity}"}
    when: {p_filter: f-k}
  - save_traces: {output: "${output}"}
