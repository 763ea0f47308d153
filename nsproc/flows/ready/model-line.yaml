name: model-line
description: Make a reflection line over a known earth, with its true model, picks and statics.
parameters:
  seed:
  shot_count:
  receiver_count:
  channel_count:
  spacing:
  component_count:
  noise:
  ground_roll:
  residual_scale:
  anomaly:
  output: raw
  true_model: true-model
  true_statics: true-statics
  true_s_statics: true-s-statics
  true_picks: true-picks
steps:
  - model_line:
      seed: "${seed}"
      shot_count: "${shot_count}"
      receiver_count: "${receiver_count}"
      channel_count: "${channel_count}"
      spacing: "${spacing}"
      component_count: "${component_count}"
      noise: "${noise}"
      ground_roll: "${ground_roll}"
      residual_scale: "${residual_scale}"
      anomaly: "${anomaly}"
      output: "${output}"
      true_model: "${true_model}"
      true_statics: "${true_statics}"
      true_s_statics: "${true_s_statics}"
      true_picks: "${true_picks}"
