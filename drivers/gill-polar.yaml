about:
  title: Gill WindSonic and WindObserver, polar format
  kind: Sonics and compact stations
  source: Gill, WindSonic User Manual (1405-PS-0019); Gill, WindObserver II and 65 User Manuals
  evidence: captures
  notes: >-
    Listens to any node unless `address` names one. Set `every` to the output interval if that is not 1 s.
    Speed of sound and sonic temperature are read when the instrument sends them; set the temperature to °C,
    as a lone figure in kelvin looks like a speed of sound. In fixed-field mode the instrument repeats its
    last direction under 0.05 m/s: give the speed channel `calm: 0.05`. A heating fault (status 62, 63 or 65)
    leaves the wind valid: log `status` to see one.
  examples:
    - {origin: real, frame: "\x02Q,229,002.74,M,00,\x0316", values: {direction: 229, speed: 2.74, status: 0}}
    - {origin: real, frame: "\x02A,,,M,04,\x0324", values: {direction: null, speed: null, status: 4}}
    - origin: real
      frame: "\x02A,325,009.31,M,+344.00,+020.63,60,\x0303"
      values: {direction: 325, speed: 9.31, sound_speed: 344, sonic_temperature: 20.63, status: 96}
    - {origin: built, frame: "\x02Q,,000.03,M,00,\x032D", values: {direction: null, speed: 0.03, status: 0}}
    - {origin: real, frame: "\x02Q,,000.03,M,00,\x031C"}  # the manual misprints this checksum

protocol: text
baud: 9600
format: 8N1
every: 1s
timeout: 200ms
max_length: 256
address_pattern: "[A-Z]"
checksum: {type: xor, start: "\x02", end: "\x03"}
pattern: >-
  (?x) ^(?P<_address>[A-Z]), (?P<direction>(?:\d{3}(?:\.\d)?)?), (?P<speed>(?:\+?\d{3,5}\.\d{1,3})?),
  (?P<_unit>[MNPKF]), (?:(?P<sound_speed>(?:\+?[2-49]\d\d\.\d\d)?),)?
  (?:(?P<sonic_temperature>(?:[+-]?(?:0?\d\d|999)\.\d\d)?),)? (?P<status>[0-9A-F]{2}),$
fields:
  speed: {unit_from: _unit, units: {M: m/s, N: kn, P: mph, K: km/h, F: ft/min}, sentinels: [999.99, 999.999, 99999.9]}
  direction: {calm_if_empty: true, sentinels: [999, 999.9]}
  sound_speed: {quantity: other, unit: m/s, sentinels: [999.99]}
  sonic_temperature: {quantity: temperature, sentinels: [999.99]}
  status: {type: hex, description: "the status code, read as hexadecimal: 60 is 96"}
faults:
  # 51: the average builds up. 60: heating is enabled. 62, 63, 65: the heating has a fault, but not the wind.
  - {field: status, good: [0x00, 0x51, 0x60, 0x62, 0x63, 0x65]}
