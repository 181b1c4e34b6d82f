about:
  title: Vaisala PTB330 barometer, polled
  kind: Temperature, humidity and pressure
  source: Vaisala, BAROCAP Digital Barometer PTB330 User's Guide
  evidence: real frames
  notes: >-
    Its factory layout depends on the order and may have no labels. The first number is then taken for the
    pressure in hPa. To have the unit checked, set `FORM "P=" 4.2 P " " U #RN` once.
    Its guide shows 4800 baud; another Vaisala guide says 9600.
  examples:
    - {origin: real, frame: "pressure = 1013.02 hPa", values: {pressure: 1013.02}}
    - {origin: built, frame: ">P= 998.40 hPa", values: {pressure: 998.4}}
    - {origin: built, frame: "P=****.** hPa", values: {pressure: null}}
    - {origin: built, frame: "1004.95\t1004.96\t1004.94\t  0.02\t1005.07", values: {pressure: 1004.95}}
    - {origin: built, frame: " 998.40 hPa", values: {pressure: 998.4}}
    - {origin: built, frame: "760.00 mmHg"}

extends: vaisala-ascii-polled
baud: 4800
format: 7E1
unlabelled: >-
  (?x) [>\s]* (?P<pressure>(?:[5-9]\d\d|1[01]\d\d)\.\d+|\*+\.\*+) (?:\s*(?:hPa|mbar)|\s+[-+]?[\d*]+\.[\d*]+)* \s*
fields: {temperature: null, humidity: null, dew_point: null}
