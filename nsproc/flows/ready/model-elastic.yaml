name: model-elastic
description: Shoot a spread over known layers by elastic finite differences.
parameters:
  thickness:
  vp:
  vs:
  density:
  source_positions:
  source_depth:
  source_type:
  first_receiver:
  receiver_count:
  spacing:
  component_count:
  frequency:
  wavelet:
  duration:
  interval:
  output: raw
  true_model: true-model
  true_statics: true-statics
  true_s_statics: true-s-statics
steps:
  - model_elastic:
      thickness: "${thickness}"
      vp: "${vp}"
      vs: "${vs}"
      density: "${density}"
      source_positions: "${source_positions}"
      source_depth: "${source_depth}"
      source_type: "${source_type}"
      first_receiver: "${first_receiver}"
      receiver_count: "${receiver_count}"
      spacing: "${spacing}"
      component_count: "${component_count}"
      frequency: "${frequency}"
      wavelet: "${wavelet}"
      duration: "${duration}"
      interval: "${interval}"
      output: "${output}"
      true_model: "${true_model}"
      true_statics: "${true_statics}"
      true_s_statics: "${true_s_statics}"
