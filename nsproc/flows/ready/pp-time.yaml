name: pp-time
description: Map a PS stack to PP time, finding Vp/Vs from the events of both stacks.
parameters:
  ps_stack: ps-stack
  pp_stack: stack
  match: {default: events, choices: [events, none], help: "With `none`, give `vp_vs`; no PP stack is then needed."}
  vp_vs:
  times:
  output: ps-in-pp-time
steps:
  - map_to_pp_time:
      ps_stack: "${ps_stack}"
      pp_stack: "${pp_stack}"
      vp_vs: "${vp_vs}"
      times: "${times}"
      output: "${output}"
    when: {match: events}
  - map_to_pp_time: {ps_stack: "${ps_stack}", vp_vs: "${vp_vs}", times: "${times}", output: "${output}"}
    when: {match: none}
