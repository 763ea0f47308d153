name: model-records
description: Shoot a line's records again over one of its models, by elastic finite differences.
parameters:
  traces: raw
  records:
  model: vs-section
  source_type:
  frequency:
  wavelet:
  duration:
  interval:
  output: modelled
steps:
  - read_traces: {traces: "${traces}"}
  - select_traces: {records: "${records}"}
  - model_records:
      model: "${model}"
      source_type: "${source_type}"
      frequency: "${frequency}"
      wavelet: "${wavelet}"
      duration: "${duration}"
      interval: "${interval}"
      output: "${output}"
