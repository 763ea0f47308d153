name: model-line
description: Make a reflection line over a known earth, with its true model, picks and statics.
parameters:
  seed:
  shots:
  receivers:
  channels:
  spacing:
  components:
  noise:
  ground_roll:
  residuals:
  anomaly:
  output: raw
  true_model: true-model
  true_statics: true-statics
  true_s_statics: true-s-statics
  true_picks: true-picks
steps:
  - model_line:
      seed: "${seed}"
      shots: "${shots}"
      receivers: "${receivers}"
      channels: "${channels}"
      spacing: "${spacing}"
      components: "${components}"
      noise: "${noise}"
      ground_roll: "${ground_roll}"
      residuals: "${residuals}"
      anomaly: "${anomaly}"
      output: "${output}"
      true_model: "${true_model}"
      true_statics: "${true_statics}"
      true_s_statics: "${true_s_statics}"
      true_picks: "${true_picks}"
