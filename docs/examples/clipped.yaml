name: clipped
steps:
  - read_traces: {traces: raw}
  - clip: {percentile: 90}
  - save_traces: {output: clipped}
