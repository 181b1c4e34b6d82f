about:
  title: METEK USA-1 and uSonic-3, standard lines
  kind: Three-axis sonics and gas analysers
  source: Vaisala, HydroMet configuration guide, on METEK; the axes and the frame from public programs that read it
  evidence: real frames
  notes: >-
    Give `baud` and `every`. Its own axes are left-handed, so `v` is minus its y. A faulty heater rejects nothing:
    log `heater` to see one. Its error lines count as bad frames. It has no counter or checksum. The lines with
    semicolons of the uSonic-3 Class A MP are not read, as their status and axes were not found.
  examples:
    - origin: real
      frame: "M:x =    14 y =    -1 z =    12 t =  2357"
      values: {u: 0.14, v: 0.01, w: 0.12, sonic_temperature: 23.57, heater: 0}
    - origin: built
      frame: "D:x=-1234 y=250 z=0 t=-815"
      values: {u: -12.34, v: -2.5, w: 0, sonic_temperature: -8.15, heater: 2}
    - {origin: built, frame: "M:x =    14 y =    -1 z =    12 t ="}

protocol: text
format: 8N1
every: 100ms
max_length: 128
pattern: >-
  (?x) ^(?P<heater>[MHD]): \s*x\s*=\s*(?P<u>-?\d{1,5}) \s+y\s*=\s*(?P<v>-?\d{1,5}) \s+z\s*=\s*(?P<w>-?\d{1,5})
  \s+t\s*=\s*(?P<sonic_temperature>-?\d{1,5}) \s*$
fields:
  u: {scale: 0.01, quantity: wind_component, description: towards the instrument's north}
  v: {scale: -0.01, quantity: wind_component, description: towards its west}
  w: {scale: 0.01, quantity: wind_component}
  sonic_temperature: {scale: 0.01, quantity: temperature}
  heater: {codes: {M: 0, H: 1, D: 2}, description: "0 off, 1 on, 2 faulty"}
