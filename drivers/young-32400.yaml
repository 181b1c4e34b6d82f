about:
  title: R. M. Young 32400 and 32500 serial interfaces, ASCII
  kind: Cups and vanes
  source: R. M. Young, Model 32400 Serial Interface instructions (32400-90)
  evidence: documents
  notes: >-
    `wind_count` needs the sensor's slope in m/s a count, which is not its slope per hertz: 0.04903 for the
    05103, 05106, 04101 and 04106; 0.0834 for the 05108; 0.05123 for the 05305; 0.3752, with an offset of 0.2,
    for the 03002. For polled ASCII, extend it with `request: "M{address}!"` and `address: A`. In a PRECIP
    format the last input is a count of tips: set `fields: {v4: {scale: 1, quantity: other, unit: null}}`.
    In NMEA mode use `nmea`, or `young-32500-nmea`.
  examples:
    - origin: built
      frame: A 0323 1805 2800 2000 3400 0000
      values: {wind_count: 323, direction: 180.5, v1: 0.7, v2: 0.5, v3: 4.25, v4: 0}
    - {origin: built, frame: 323 1805 2800 2000 3400 0000}

protocol: text
baud: 9600
format: 8N1
every: 500ms
max_length: 64
address_pattern: "[0-9A-Za-z]"
pattern: >-
  (?x) ^\s*(?:(?P<_address>[0-9A-Za-z])\s+)? (?P<wind_count>\d{4})\s+ (?P<direction>\d{4})\s+
  (?P<v1>\d{4})\s+ (?P<v2>\d{4})\s+ (?P<v3>\d{4})\s+ (?P<v4>\d{4}) (?:\s+\d{4}\s+\d{4})? \s*$
fields:
  wind_count: {}
  direction: {scale: 0.1}
  v1: {quantity: voltage, scale: 0.25, unit: mV}
  v2: {quantity: voltage, scale: 0.25, unit: mV}
  v3: {quantity: voltage, scale: 1.25, unit: mV}
  v4: {quantity: voltage, scale: 1.25, unit: mV}
