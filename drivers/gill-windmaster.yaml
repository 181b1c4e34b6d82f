about:
  title: Gill WindMaster and WindMaster Pro, ASCII
  kind: Three-axis sonics and gas analysers
  source: Gill, WindMaster User Manual (1561-PS-0001)
  evidence: real frames
  notes: >-
    Reads the UVW and the polar format, and computes the fields of the other. From the factory it sends polar at
    1 Hz with no temperature. For fluxes choose UVW (`M1`) at high resolution (`J2`), switch the sonic temperature
    on, and set `every` to the rate. `X2` turns the axes by 30°, which the frames do not show. Status 0A (gain at
    its maximum) is good; 0B (retries) is rejected, as nothing was found to say that it is good. The binary
    formats and the analogue inputs are not read.
  examples:
    - origin: real
      frame: "\x02Q,335.3,001.261,-001.282,M,+345.41,+023.05,00,+2.4181,+2.4181,+2.4162,+2.4175,-50.00C,\x0378"
      values:
        {u: -1.145629, v: -0.526930, w: -1.282, speed: 1.261, direction: 335.3, sound_speed: 345.41,
         sonic_temperature: 23.05, status: 0}
    - origin: real
      frame: "\x02Q,+000.04,+000.00,+000.00,M,+346.15,+024.31,00,\x032C"
      values:
        {u: 0.04, v: 0, w: 0, speed: 0.04, direction: null, sound_speed: 346.15, sonic_temperature: 24.31,
         status: 0}
    - origin: built
      frame: "\x02Q,+010.80,-014.40,+001.80,K,-003.50,0A,\x0340"
      values: {u: 3, v: -4, w: 0.5, speed: 5, direction: 233.130, sonic_temperature: -3.5, status: 10}
    - origin: real
      frame: "\x02Q,,,,M,,,07,+2.4181,+2.4187,+2.4162,+2.4175,-50.00C,\x0372"
      values: &none
        {u: null, v: null, w: null, speed: null, direction: null, sound_speed: null, sonic_temperature: null,
         status: 7}
    - origin: real
      frame: "\x02Q,999.9,999.999,+999.999,M,+999.99,+999.99,07,+2.4181,+2.4187,+2.4169,+2.4181,-50.00C,\x0377"
      values: *none

protocol: text
baud: 19200
format: 8N1
every: 1s
timeout: 200ms
max_length: 256
address_pattern: "[A-Z]"
checksum: {type: xor, start: "\x02", end: "\x03"}
pattern: >-
  (?x) ^(?P<_address>[A-Z]),
  (?: (?P<u>[+-]\d{3}\.\d{2,3}), (?P<v>[+-]\d{3}\.\d{2,3}),
  | (?P<direction>(?:\d{3}(?:\.\d)?)?), (?P<speed>(?:\+?\d{3}\.\d{2,3})?), )
  (?P<w>(?:[+-]\d{3}\.\d{2,3})?), (?P<_unit>[MNPK]), (?:(?P<sound_speed>(?:\+?[2-49]\d\d\.\d\d)?),)?
  (?:(?P<sonic_temperature>(?:[+-]?(?:0?\d\d|999)\.\d\d)?),)? (?P<status>[0-9A-F]{2}), (?:[-+.\d]*C?,){0,5}$
fields:
  u:
    <<: &wind
      quantity: wind_component
      unit_from: _unit
      units: {M: m/s, N: kn, P: mph, K: km/h}
      sentinels: [999.99, -999.99, 999.999, -999.999]
    description: towards the north spar
    otherwise: _u
  v: {<<: *wind, description: towards its west, otherwise: _v}
  w: *wind
  speed: {<<: *wind, quantity: wind_speed, description: horizontal, otherwise: _speed}
  direction: {calm_if_empty: speed, sentinels: [999, 999.9], otherwise: _direction}
  sound_speed: {quantity: other, unit: m/s, sentinels: [999.99]}
  sonic_temperature: {quantity: temperature, sentinels: [999.99]}
  status: {type: hex}
  _u: {formula: -speed * cos(radians(direction))}
  _v: {formula: speed * sin(radians(direction))}
  _speed: {formula: "hypot(u, v)"}
  _direction: {formula: "degrees(atan2(v, -u)) % 360 if hypot(u, v) >= 0.05 else 0 / 0", calm_if_empty: true}
faults:
  - {field: status, good: [0x00, 0x0A]}
