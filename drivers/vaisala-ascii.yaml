about:
  title: Vaisala HMP60, HMP110, HMP155, PTU300 and PTB330, sending by themselves (RUN mode)
  kind: Temperature, humidity and pressure
  source: Vaisala, user guides of the HMP60 and HMP110 series, the HMP155 and the PTB330
  evidence: captures
  notes: >-
    Reads by label and unit, so any `FORM` will do that has both. The models' factory serial settings differ
    and were not confirmed: set `baud`, `format` and `every`. The recording is of a PTU307.
  examples:
    - origin: real
      frame: "T= 22.6 'C RH= 22.8 %RH Td= 0.3 'C"
      values: {temperature: 22.6, humidity: 22.8, dew_point: 0.3}
    - {origin: real, frame: "RH= 23.8 %RH T= 19.4 'C", values: {humidity: 23.8, temperature: 19.4}}
    - {origin: real, frame: "pressure = 1013.02 hPa", values: {pressure: 1013.02}}
    - origin: real
      frame: "h 122 P= 1019.6 hPa T= 5.4 'C RH= 52.6 %RH"
      values: {pressure: 1019.6, temperature: 5.4, humidity: 52.6}
    - {origin: built, frame: "RH= ***.* %RH T= -4.0 'F", values: {humidity: null, temperature: -20}}

protocol: labelled
every: 5s
max_length: 512
ignore: '^>?\s*(?:SEND(?: \d+)?|R|S)?\s*$'  # the prompt, and the echo of a command
fields:
  temperature: {label: [T, Ta], units: &temperatures {"'C": degC, "'F": degF, "°C": degC, "°F": degF}}
  humidity: {label: RH, units: {"%RH": "%", "%": "%"}}
  pressure:
    label: [P, pressure]
    units: {hPa: hPa, mbar: mbar, Pa: Pa, kPa: kPa, bar: bar, psi: psi, inHg: inHg, mmHg: mmHg}
  dew_point:
    label: [Td, Tdf]
    description: Td; or else Tdf, which is the frost point below 0 °C
    quantity: temperature
    units: *temperatures
