about:
  title: R. M. Young 81000 and 81000V, factory format
  kind: Three-axis sonics and gas analysers
  source: R. M. Young, instructions for the models 81000 and 81000V
  evidence: real frames
  notes: >-
    Reads the five factory columns, in m/s; another choice of five would be misread, so write a driver for it.
    Set `every` to the rate. `u`, `v` and `w` are computed, and are 0 under 0.2 m/s, where it holds its direction:
    give the speed channel `calm: 0.2`. It leaves invalid samples out, and has no counter or checksum.
  examples:
    - origin: real
      frame: "0.00 0.0 0.0 346.70 25.14"
      values:
        {u: 0, v: 0, w: 0, speed: 0, direction: 0, elevation: 0, sound_speed: 346.7, sonic_temperature: 25.14}
    - origin: built
      frame: "  4.00  60.0  30.0 331.20  -0.50"
      values:
        {u: -1.73205, v: 3, w: 2, speed: 3.46410, direction: 60, elevation: 30, sound_speed: 331.2,
         sonic_temperature: -0.5}
    - {origin: built, frame: "1.20 -3.40 0.10 346.70 25.14"}  # u, v and w

protocol: text
baud: 38400
format: 8N1
every: 250ms
max_length: 128
pattern: >-
  (?x) ^\s*(?P<_speed>\d{1,2}\.\d\d) [\s,]+ (?P<direction>\d{1,3}\.\d) [\s,]+ (?P<elevation>[-+]?\d{1,2}\.\d)
  [\s,]+ (?P<sound_speed>[23]\d\d\.\d\d) [\s,]+ (?P<sonic_temperature>[-+]?\d{1,2}\.\d\d) \s*$
fields:
  u:
    description: towards the instrument's north
    formula: -_speed * cos(radians(elevation)) * cos(radians(direction))
    quantity: wind_component
  v:
    description: towards its west
    formula: _speed * cos(radians(elevation)) * sin(radians(direction))
    quantity: wind_component
  w: {formula: _speed * sin(radians(elevation)), quantity: wind_component}
  speed: {description: horizontal, formula: _speed * cos(radians(elevation))}
  direction: {}
  elevation: {quantity: other, unit: °, description: upwards}
  sound_speed: {quantity: other, unit: m/s}
  sonic_temperature: {quantity: temperature}
