name: model-elastic
description: Shoot a spread over known layers by elastic finite differences.
parameters:
  thickness:
  vp:
  vs:
  density:
  sources:
  source_depth:
  source:
  first_receiver:
  receivers:
  spacing:
  components:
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
      sources: "${sources}"
      source_depth: "${source_depth}"
      source: "${source}"
      first_receiver: "${first_receiver}"
      receivers: "${receivers}"
      spacing: "${spacing}"
      components: "${components}"
      frequency: "${frequency}"
      wavelet: "${wavelet}"
      duration: "${duration}"
      interval: "${interval}"
      output: "${output}"
      true_model: "${true_model}"
      true_statics: "${true_statics}"
      true_s_statics: "${true_s_statics}"
