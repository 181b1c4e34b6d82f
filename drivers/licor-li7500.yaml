about:
  title: LI-COR LI-7500 open-path gas analyser
  kind: Three-axis sonics and gas analysers
  source: three public programs that read it, among them NCAR's NIDAS; no manual
  evidence: real frames
  notes: >-
    Give `baud` and `every`, and switch its labels on, as with
    `start: ["(Outputs (BW 20)(RS232 (Freq 20)(Labels TRUE)))\n"]`. `DiagVal` must be among the items. Without
    labels, only these seven are read: DiagVal, CO2Raw, CO2D, H2ORaw, H2OD, Temp, Pres. A fault of the chopper,
    detector, PLL or sync rejects the gases. Its output delay was not found.
  examples:
    - origin: real
      frame: "(Data (Ndx 1545)(DiagVal 250)(CO2Raw 1.5386712e-1)(CO2D 3.2183277e1)(H2ORaw 3.5775542e-2)\
        (H2OD 1.9687008e2)(Temp 2.4227569e1)(Pres 9.8640356e1)(Aux 0)(Cooler 1.5756724))"
      values: {co2: 1416.38, h2o: 3.54661, pressure: 986.404, box_temperature: 24.2276, diagnostic: 250, gain: 62.5}
    - origin: real
      frame: "249\t0.08600\t15.4452\t0.04727\t326.019\t25.89\t84.0\t"
      values: {co2: 679.740, h2o: 5.87323, pressure: 840, box_temperature: 25.89, diagnostic: 249, gain: 56.25}
    - origin: built
      frame: "(Data (DiagVal 122)(CO2D 15.4)(H2OD 326.0))"
      values: {co2: null, h2o: null, diagnostic: 122, gain: 62.5}
    - {origin: built, frame: "(Data (DiagVal 250)(CO2D 15.4)(H2OD 32"}
    - {origin: built, frame: "(Diagnostics (Sync TRUE))", values: {}}

protocol: text
format: 8N1
every: 50ms
max_length: 512
ignore: '^\s*\((?:Diagnostics|Ack)\b'
# A whole line of either kind; then each item, by its label or by its column.
pattern: >-
  (?x) ^(?= \(Data\s*(?:\(\w+\ [^()]+\)\s*)+\)\s*$ | \d{1,3}(?:\t[-+.\deE]+){6}\t?$ )
  (?= (?:.*\(DiagVal\ )? (?P<diagnostic>(?P<_health>(?P<gain>\d+))) [\t)] )
  (?: (?= (?:.*\(CO2D\ |(?:\S+\t){2}) (?P<co2>[^\t)]+) ) )?
  (?: (?= (?:.*\(H2OD\ |(?:\S+\t){4}) (?P<h2o>[^\t)]+) ) )?
  (?: (?= (?:.*\(Temp\ |(?:\S+\t){5}) (?P<box_temperature>[^\t)]+) ) )?
  (?: (?= (?:.*\(Pres\ |(?:\S+\t){6}) (?P<pressure>[^\t)]+) ) )?
fields:
  co2: {quantity: co2_density, unit: mmol/m3}
  h2o: {quantity: h2o_density, unit: mmol/m3}
  pressure: {unit: kPa}
  box_temperature: {quantity: temperature, description: not the air's}
  diagnostic: {}
  gain: {mask: 0x0F, scale: 6.25, quantity: other, unit: "%", description: it rises with dirt on the windows}
  _health: {mask: 0xF0}
faults:
  - {field: _health, good: [15], rejects: [co2, h2o]}
