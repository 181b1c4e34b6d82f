about:
  title: Gill WindSonic and WindObserver, UV format
  kind: Sonics and compact stations
  source: Gill, WindSonic User Manual (1405-PS-0019); the signs of the axes from NCAS's software for its sonics
  evidence: captures
  notes: >-
    `u` and `v` are on Gill's own axes, not the meteorological ones. `speed` and `direction` are computed from
    them, with no direction under 0.05 m/s. Otherwise as `gill-polar`.
  examples:
    - origin: built
      frame: "\x02Q,+001.59,-002.74,M,00,\x033A"
      values: {u: 1.59, v: -2.74, speed: 3.16792, direction: 239.874, status: 0}
    - origin: built
      frame: "\x02Q,+000.01,-000.02,M,00,\x0335"
      values: {u: 0.01, v: -0.02, speed: 0.0223607, direction: null, status: 0}
    - {origin: real, frame: "\x02Q,+001.59,-002.74,M,00,\x032D"}  # the manual misprints this checksum

extends: gill-polar
pattern: >-
  (?x) ^(?P<_address>[A-Z]), (?P<u>(?:[+-]\d{3,5}\.\d{1,3})?), (?P<v>(?:[+-]\d{3,5}\.\d{1,3})?),
  (?P<_unit>[MNPKF]), (?:(?P<sound_speed>(?:\+?[2-49]\d\d\.\d\d)?),)?
  (?:(?P<sonic_temperature>(?:[+-]?(?:0?\d\d|999)\.\d\d)?),)? (?P<status>[0-9A-F]{2}),$
fields:
  speed: {formula: "hypot(u, v)", unit_from: null, units: null}
  direction: {formula: "degrees(atan2(v, -u)) % 360 if hypot(u, v) >= 0.05 else 0 / 0", sentinels: null}
  u:
    description: towards the instrument's north
    quantity: wind_speed
    indirect: true
    unit_from: _unit
    units: &units {M: m/s, N: kn, P: mph, K: km/h, F: ft/min}
    sentinels: &nines [999.99, -999.99, 999.999, -999.999, 99999.9, -99999.9]
  v:
    description: towards its west
    quantity: wind_speed
    indirect: true
    unit_from: _unit
    units: *units
    sentinels: *nines
