# Elevation is no axis: each draw takes a moment of a pass, and the figure groups draws by it.
title: Ships served on a VDES link
needs_scenario: vdes
goal: admit
designs: [robust_arc, time_sharing]
axes:
  waveform:
    keys: [scenario.off_shore.waveform]
    values: [satellite_25, satellite_26, satellite_27]
    long_name: satellite waveform
