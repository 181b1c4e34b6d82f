about:
  title: Campbell CSAT3B, unprompted RS-485 output
  kind: Three-axis sonics and gas analysers
  source: Campbell Scientific, CSAT3B manual; frames from NCAR's NIDAS and the Rubin Observatory's ts_ess_common
  evidence: real frames
  notes: >-
    Switch its unprompted output on, and set `every` to its interval. Some units sign the counter and some do
    not; both are read. Every diagnostic bit rejects the sample but bit 7, which asks for fresh desiccant.
    `u` and `v` are its x and y as sent; that +x points into the head, towards the mount, was not confirmed.
  examples:
    - origin: real
      frame: "-2.17605,-4.00771,0.14649,30.70251,0,11,3c57"
      values: {u: -2.17605, v: -4.00771, w: 0.14649, sonic_temperature: 30.70251, diagnostic: 0, counter: 11}
    - origin: real
      frame: "0.08945,0.06552,0.05726,19.69336,0,5,c3a6"
      values: {u: 0.08945, v: 0.06552, w: 0.05726, sonic_temperature: 19.69336, diagnostic: 0, counter: 5}
    - origin: built
      frame: "NAN,NAN,NAN,NAN,16,200,c875"
      values: {u: null, v: null, w: null, sonic_temperature: null, diagnostic: 16, counter: 200}
    - {origin: built, frame: "-2.17605,-4.00771,0.14648,30.70251,0,11,3c57"}

protocol: text
baud: 115200
format: 8N1
every: 50ms
max_length: 128
checksum: {type: signature, end: ",", may_spare_last: true}
sequence: {field: counter, wrap: 64}  # some units count to 256, which is a multiple
fields:
  u: {quantity: wind_component}
  v: {quantity: wind_component}
  w: {quantity: wind_component}
  sonic_temperature: {quantity: temperature}
  diagnostic: {}
  counter: {}
faults:
  # Weak, strong, poor lock, paths disagree, acquiring, low supply, trigger; memory.
  - {field: diagnostic, bits: [0, 1, 2, 3, 4, 5, 6, 8]}
