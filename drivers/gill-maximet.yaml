about:
  title: Gill MaxiMet, factory columns
  kind: Sonics and compact stations
  source: Gill, MaxiMet User Manual (1957-PS-021); Campbell Scientific, MetSENS help; the widths from a GMX501's output
  evidence: real frames
  notes: >-
    The columns have no names or units, and are told by their order and width: keep the factory report, in m/s, hPa,
    °C and mm. A model may leave out what it lacks. The real frame is a GMX240's. For another report, extend the
    driver with a `pattern`. For rain, give the channel `from: NAME.rain_total`, `quantity: rain` and
    `counter: true`.
  examples:
    - origin: real
      frame: "\x02Q,180,000.06,133,000.21,00000.000,000.000,+50.763060:-001.540268:+0001.60,\
        2017-11-02T15:07:27.6,+05.0,0004,\x0331"
      values:
        {direction: 180, speed: 0.06, corrected_direction: 133, corrected_speed: 0.21, rain_total: 0, rain_rate: 0,
         supply_voltage: 5, status: 4}
    - origin: built  # the humidity sensor has failed
      frame: "\x02Q,021,004.01,090,0991.1,035,+023.2,+007.1,2020-06-05T10:19:30.8,+12.1,0060,\x033B"
      values:
        {direction: 21, speed: 4.01, corrected_direction: 90, pressure: 991.1, humidity: null, temperature: 23.2,
         dew_point: null, supply_voltage: 12.1, status: 96}
    - origin: built  # the manual's GMX301, whose checksum it misprints
      frame: "\x02Q,1015.3,041,+022.0,+008.5,0000,2015-06-05T10:19:30.8,+05.1,0004,\x0325"
      values:
        {pressure: 1015.3, humidity: 41, temperature: 22, dew_point: 8.5, irradiance: 0, supply_voltage: 5.1, status: 4}
    - origin: built  # its GMX100, likewise
      frame: "\x02Q,00000.200,000.200,2015-06-05T10:19:30.8,+05.1,0000,\x032D"
      values: {rain_total: 0.2, rain_rate: 0.2, supply_voltage: 5.1, status: 0}
    - origin: built
      frame: "\x02Q,021,004.01,090,0991.1,035,+023.2,+007.1,0734,2020-06-05T10:19:30.8,+12.1,0000,\x0311"
      values:
        {direction: 21, speed: 4.01, corrected_direction: 90, pressure: 991.1, humidity: 35, temperature: 23.2,
         dew_point: 7.1, irradiance: 734, supply_voltage: 12.1, status: 0}

protocol: text
baud: 19200
format: 8N1
every: 1s
max_length: 512
address_pattern: "[A-Z]"
checksum: {type: xor, start: "\x02", end: "\x03"}
pattern: >-
  (?x) ^(?P<_address>[A-Z]),
  (?: (?P<direction>(?:\d{3})?), (?P<speed>(?:\d{3}\.\d\d)?), (?P<corrected_direction>(?:\d{3})?),
  (?:(?P<corrected_speed>(?:\d{3}\.\d\d)?),)?? )?
  (?: (?P<pressure>(?:\d{4}\.\d)?), (?P<humidity>(?:\d{3})?), (?P<temperature>(?:[-+]\d{3}\.\d)?),
  (?P<dew_point>(?:[-+]\d{3}\.\d)?), )?
  (?: (?P<rain_total>\d{5}\.\d{3}), (?P<rain_rate>\d{3}\.\d{3}), )? (?:(?P<irradiance>\d{4}),)?
  (?:(?:[-+][-+.\d]*:[-+.:\d]*)?,)? \d{4}-[-\d]+T[.:\d]+, (?P<supply_voltage>[-+]\d\d\.\d), (?P<status>[0-9A-F]{4}),$
fields:
  speed: {sentinels: [999.99]}
  direction: {calm_if_empty: speed, sentinels: [999]}
  corrected_speed: {quantity: wind_speed, sentinels: [999.99], description: by GPS}
  corrected_direction: {quantity: wind_direction, calm_if_empty: speed, sentinels: [999], description: by compass}
  pressure: {sentinels: [9999.9]}
  humidity: {sentinels: [999]}
  temperature: {sentinels: [999.9]}
  dew_point: {quantity: temperature, sentinels: [999.9]}
  irradiance: {sentinels: [9999]}
  rain_total: {quantity: rain, indirect: true}
  rain_rate: {quantity: rain, indirect: true, description: an hour}
  supply_voltage: {quantity: voltage}
  status: {type: hex}
faults:
  - {field: status, bits: [0], rejects: [speed, direction, corrected_speed, corrected_direction]}
  - {field: status, bits: [4], rejects: [temperature]}
  - {field: status, bits: [5], rejects: [dew_point]}
  - {field: status, bits: [6], rejects: [humidity]}
  - {field: status, bits: [7], rejects: [pressure]}
  - {field: status, bits: [8], rejects: [corrected_direction]}
