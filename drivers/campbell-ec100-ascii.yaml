about:
  title: Campbell IRGASON, EC150 and CSAT3A on an EC100, ASCII
  kind: Three-axis sonics and gas analysers
  source: Campbell Scientific, IRGASON manual; the signature's span from NCAR's NIDAS
  evidence: documents
  notes: As `campbell-ec100`. Columns that some firmware adds before the counter are passed over.
  examples:
    - origin: built
      frame: "-2.24663,-3.71444,0.80341,30.6313,0,603.203,3.93477,0,30.1476,84.0372,0.883306,0.80505,612.5,43987144,f14f"
      values:
        {u: -2.24663, v: -3.71444, w: 0.803410, sonic_temperature: 30.6313, diagnostic: 0, co2: 603.203,
         h2o: 3.93477, gas_diagnostic: 0, temperature: 30.1476, pressure: 840.372, co2_signal: 0.883306,
         h2o_signal: 0.805050, counter: 43987144}

protocol: text
baud: 115200
format: 8N1
every: 50ms
max_length: 256
checksum: {type: signature, end: ",", may_spare_last: true}
pattern: >-
  (?x) ^(?P<u>[^,]*), (?P<v>[^,]*), (?P<w>[^,]*), (?P<sonic_temperature>[^,]*), (?P<diagnostic>[^,]*),
  (?P<co2>[^,]*), (?P<h2o>[^,]*), (?P<gas_diagnostic>[^,]*), (?P<temperature>[^,]*), (?P<pressure>[^,]*),
  (?P<co2_signal>[^,]*), (?P<h2o_signal>[^,]*), (?:[^,]*,){1,3} (?P<counter>\d+)$
sequence: {field: counter, wrap: 4294967296}
fields:
  u: {quantity: wind_component}
  v: {quantity: wind_component}
  w: {quantity: wind_component}
  sonic_temperature: {quantity: temperature}
  co2: {quantity: co2_density}
  h2o: {quantity: h2o_density}
  pressure: {unit: kPa}
  co2_signal: {description: 0 to 1}
  h2o_signal: {description: 0 to 1}
faults:
  - {field: diagnostic, good: [0], rejects: [u, v, w, sonic_temperature]}
  - {field: gas_diagnostic, good: [0], rejects: [co2, h2o]}
