about:
  title: R. M. Young 32500 serial interface with a compass, NMEA
  kind: Cups and vanes
  source: R. M. Young, Model 32400 Serial Interface instructions (32400-90)
  evidence: documents
  notes: As `nmea`, but `speed` and `direction` are those of MWV with T, its mark for a wind corrected by compass.
  examples:
    - {origin: built, frame: "$WIMWV,271,T,010.0,N,A*3E", values: {speed: 5.14444, direction: 271}}

extends: nmea
every: 500ms
fields:
  speed: {from: {when: {2: T}}}
  direction: {from: {when: {2: T}}}
  theoretical_speed: null
  theoretical_direction: null
