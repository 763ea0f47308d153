name: check-picks
description: Find mistimed records, misplaced shots and cycle skips in existing picks.
parameters:
  picks: {default: picks, for_s_waves: s-picks}
  correct_timing: true
  skips: {default: report, choices: [report, drop, repair]}
  output: {default: checked-picks, for_s_waves: checked-s-picks}
steps:
  - check_picks: {picks: "${picks}", correct_timing: "${correct_timing}", skips: "${skips}", output: "${output}"}
