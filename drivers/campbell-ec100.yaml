about:
  title: Campbell IRGASON, EC150 and CSAT3A on an EC100, binary
  kind: Three-axis sonics and gas analysers
  source: Campbell Scientific, IRGASON manual; the layout and the frame from NCAR's NIDAS
  evidence: real frames
  notes: >-
    Switch its unprompted output on, and set `every` to its interval. The diagnostics' bits were not found, so any
    rejects the wind or the gases. Its data are late by 4 s divided by the bandwidth in Hz, which matters only
    against another instrument (`clock_offset`). The axes are as in `campbell-csat3b`.
  examples:
    - origin: real
      frame: >-
        C2C80FC0 5AB96DC0 47AC4D3F FA0CF541 00000000 05CD1644 4ED37B40 00000000 402EF141 0B13A842 5120623F
        C9174E3F E81F1944 C8309F02 95D4 55AA
      values:
        {u: -2.24663, v: -3.71444, w: 0.803410, sonic_temperature: 30.6313, diagnostic: 0, co2: 603.203,
         h2o: 3.93477, gas_diagnostic: 0, temperature: 30.1476, pressure: 840.372, co2_signal: 0.883306,
         h2o_signal: 0.805050, counter: 43987144}

protocol: binary
baud: 115200
format: 8N1
every: 50ms
length: 60
ends_with: "\x55\xAA"
checksum: signature
order: DCBA
sequence: {field: counter, wrap: 4294967296}
fields:
  u: {byte: 0, type: float32, quantity: wind_component}
  v: {byte: 4, type: float32, quantity: wind_component}
  w: {byte: 8, type: float32, quantity: wind_component}
  sonic_temperature: {byte: 12, type: float32, quantity: temperature}
  diagnostic: {byte: 16, type: uint32}
  co2: {byte: 20, type: float32, quantity: co2_density}
  h2o: {byte: 24, type: float32, quantity: h2o_density}
  gas_diagnostic: {byte: 28, type: uint32}
  temperature: {byte: 32, type: float32}
  pressure: {byte: 36, type: float32, unit: kPa}
  co2_signal: {byte: 40, type: float32, description: 0 to 1}
  h2o_signal: {byte: 44, type: float32, description: 0 to 1}
  counter: {byte: 52, type: uint32}
faults:
  - {field: diagnostic, good: [0], rejects: [u, v, w, sonic_temperature]}
  - {field: gas_diagnostic, good: [0], rejects: [co2, h2o]}
