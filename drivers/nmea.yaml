about:
  title: NMEA 0183 wind and weather sensors (MWV, MDA, XDR)
  kind: Sonics and compact stations
  source: gpsd, NMEA Revealed; Vaisala, WXT510 and WXT530 user guides; Gill, WindObserver user manual
  evidence: captures
  notes: >-
    `speed` and `direction` are what the sensor itself measures (MWV with R). Winds that something has
    corrected have fields of their own, so that they never mix. Where two talkers send the same sentence,
    `address` picks one. Set `every` to the interval of the sentence that your channels use. For a Young
    32500, which marks its wind T, use `young-32500-nmea`. A lone XDR temperature counts as the air's unless it
    has a name of another kind, or is numbered 1 or 2, as a WXT's inside and heater are.
  examples:
    - {origin: real, frame: "$WIMWV,282,R,0.1,M,A*37", values: {direction: 282, speed: 0.1}}
    - {origin: real, frame: "$IIMWV,,R,,M,V*29", values: {direction: null, speed: null}}
    - {origin: real, frame: "$IIMWV,999,R,999.99,M,V*07", values: {direction: null, speed: null}}
    - {origin: real, frame: "$02MWV,327.6,R,1.89,N*62", values: {direction: 327.6, speed: 0.9723}}
    - origin: real
      frame: "$WIMDA,30.2269,I,1.0236,B,17.7,C,,,43.3,,5.0,C,131.5,T,128.6,M,0.8,N,0.4,M*54"
      values:
        {pressure: 1023.6, temperature: 17.7, humidity: 43.3, dew_point: 5, true_direction: 131.5,
         magnetic_direction: 128.6, true_speed: 0.4}
    - origin: real
      frame: "$WIXDR,C,23.5,C,8,C,24.3,C,9,H,49.3,P,8,P,1010.1,H,8*5F"
      values: {temperature: 23.5, humidity: 49.3, pressure: 1010.1}
    - {origin: real, frame: "$IIXDR,P,1.02481,B,Barometer*29", values: {pressure: 1024.81}}
    - origin: real
      frame: "$YXXDR,C,,C,WCHR,C,,C,WCHT,C,,C,HINX,P,1.0113,B,STNP*49"
      values: {station_pressure: 1011.3}
    - {origin: real, frame: "$04HDM,186.5,M*2C", values: {}}

protocol: nmea
baud: 4800
format: 8N1
every: 1s
max_length: 256  # the standard says 82, and some instruments do not keep to it
address_pattern: "[A-Z0-9]{2}"
ignore: "^![A-Z]{2}VD[MO],"
fields:
  speed:
    from: {sentence: MWV, column: 3, when: {2: R}, status: 5}
    units: &speeds {M: m/s, N: kn, K: km/h, S: mph, P: mph}  # S at Lufft, P at Gill
    sentinels: &nines [999.9, 999.99]
  direction:
    from: {sentence: MWV, column: 1, when: {2: R}, status: 5}
    calm_if_empty: speed
    sentinels: &no_direction [999, 999.9]
  temperature:
    from:
      - {sentence: MDA, column: 5}
      - {sentence: XDR, transducer: C, id: "(?i)temp|air|air_?temp|temp_?air|env_out(?:air|side)_t"}
      # A WXT gives the air's temperature, humidity and pressure one number, and its inside the next.
      - {sentence: XDR, transducer: C, id: '\d+', same_id_as: HP}
      - {sentence: XDR, transducer: C, id: "0"}
      - {sentence: XDR, transducer: C, id: '(?![12]$)\d*', alone: true}
    units: &temperatures {C: degC, F: degF}
  humidity:
    from: [{sentence: MDA, column: 9}, {sentence: XDR, transducer: H}]
  pressure:
    from:
      - {sentence: MDA, column: 3}
      - {sentence: MDA, column: 1}
      - {sentence: XDR, transducer: P, id: '(?i)baro\w*|\d+'}
    units: &pressures {B: bar, P: Pa, H: hPa, I: inHg}
  station_pressure:
    description: Airmar's STNP
    quantity: pressure
    from: {sentence: XDR, transducer: P, id: STNP}
    units: *pressures
  dew_point: {quantity: temperature, from: {sentence: MDA, column: 11}, units: *temperatures}
  true_speed:
    description: from MDA
    quantity: wind_speed
    from: [{sentence: MDA, column: 19}, {sentence: MDA, column: 17}]
    units: *speeds
  true_direction:
    description: from true north
    quantity: wind_direction
    from: {sentence: MDA, column: 13}
    calm_if_empty: true_speed
  magnetic_direction:
    description: from magnetic north
    quantity: wind_direction
    from: {sentence: MDA, column: 15}
    calm_if_empty: true_speed
  theoretical_speed:
    description: from MWV with T, corrected for a vessel's motion
    quantity: wind_speed
    from: {sentence: MWV, column: 3, when: {2: T}, status: 5}
    units: *speeds
    sentinels: *nines
  theoretical_direction:
    description: likewise, from the bow
    quantity: wind_direction
    from: {sentence: MWV, column: 1, when: {2: T}, status: 5}
    calm_if_empty: theoretical_speed
    sentinels: *no_direction
