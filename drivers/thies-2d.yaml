about:
  title: Thies Ultrasonic Anemometer 2D, and Lufft Ventus and V200A, telegram 2
  kind: Sonics and compact stations
  source: Thies Clima, manuals 021537 and 021511; Lufft, Ventus and V200A manual, section 20.5.5
  evidence: real frames
  notes: >-
    Give `baud` and `address`; the default address is that of the manual's example. The telegram does not show
    the unit, so set it to m/s. Status bit 0 rejects the wind, and bit 1 the temperature, as Lufft defines them; the
    heating bits reject nothing. What a Thies means by bit 1 was not found. The frame is Lufft's: Thies has two
    kinds of checksum, and only this one is read. Where it sends by itself, use
    `{extends: thies-2d, request: null}`.
  examples:
    - origin: real
      frame: "\x0200.2 163 +24.2 00*39\r\x03"
      values: {speed: 0.2, direction: 163, sonic_temperature: 24.2, status: 0}
    - origin: built
      frame: "\x0212.4 271 -03.1 C8*47\r\x03"
      values: {speed: 12.4, direction: 271, sonic_temperature: -3.1, status: 200}
    - origin: built
      frame: "\x02FF.F FFF +FF.F 01*4C\r\x03"
      values: {speed: null, direction: null, sonic_temperature: null, status: 1}

protocol: text
format: 8N1
address: "01"
address_pattern: '\d\d'
every: 1s
max_length: 64
request: "{address}TR2\r"
terminator: "\x03"
checksum: {type: xor, start: "\x02", end: "*"}
# A value that is filled with F is empty.
pattern: >-
  (?x) ^(?P<speed>\d\d\.\d|)(?:FF[.F]F)? \ (?P<direction>\d{3}|)(?:FFF)?
  \ (?P<sonic_temperature>[-+]\d\d\.\d|)(?:[-+F]FF[.F]F)? \ (?P<status>[0-9A-F]{2})$
fields:
  speed: {}
  direction: {}
  sonic_temperature: {quantity: temperature, description: the virtual temperature}
  status: {type: hex}
faults:
  - {field: status, bits: [0], rejects: [speed, direction]}
  - {field: status, bits: [1], rejects: [sonic_temperature]}
