about:
  title: FT Technologies FT7 and FT2 wind sensors
  kind: Sonics and compact stations
  source: FT Technologies, FT702LT and FT205EV manuals; the baud rate from a public program
  evidence: real frames
  notes: >-
    Reads the polar and the combined format. Any status but 0 rejects the sample, overspeed too. Its replies do not
    name the address that was asked. For its NMEA format use `nmea`.
  examples:
    - {origin: real, frame: "$WI,WVP=020.0,045,0*73", values: {speed: 20, direction: 45, status: 0}}
    - origin: real  # the temperature is still being acquired
      frame: "$WI,WVC=000.0,323,0,+026.3,C,A*4D"
      values: {speed: 0, direction: 323, sonic_temperature: null, status: 0}
    - origin: built
      frame: "$WI,WVC=005.1,323,0,-006.3,C,V*5A"
      values: {speed: 5.1, direction: 323, sonic_temperature: -6.3, status: 0}
    - {origin: built, frame: "$WI,WVP=075.0,045,2*71", values: {speed: null, direction: null, status: 2}}

protocol: text
baud: 9600
format: 8N1
address: "01"
address_pattern: '[0-9A-Za-z/]{2}'
every: 1s
max_length: 64
request: '\x24{address},WV?*{checksum}\r\n'  # with a plain $ it would name an environment variable
checksum: {type: xor, start: "$", end: "*"}
pattern: >-
  (?x) ^\w\w,WV[PC]= (?P<speed>\d{3}\.\d), (?P<direction>\d{3}), (?P<status>\w)
  (?:, (?P<sonic_temperature>[-+]\d{3}\.\d), (?P<_unit>\w), (?P<_valid>[VA]))?$
fields:
  speed: {}
  direction: {}
  sonic_temperature: {quantity: temperature, unit_from: _unit, units: {C: degC}}
  status: {type: hex}
  _valid: {codes: {V: 1, A: 0}}  # the reverse of NMEA
faults:
  - {field: status, good: [0]}
  - {field: _valid, good: [1], rejects: [sonic_temperature]}
