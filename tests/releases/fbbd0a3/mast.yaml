# A simulated mast: nothing here was measured. It has every quantity and every derived type, with all their fields.
version: 1
station: {id: simulated, name: Simulated mast, latitude: 45, longitude: 14, elevation: 600}
storage: {keep_raw: 36500d, min_free: 0}  # neither age nor a full disk may take the data

instruments:
  mast:
    port: "socket://127.0.0.1:${MAST_PORT}"
    every: 1s
    driver: {protocol: text, separator: ",", fields: [low, high, vane, t, rh, p, sun, rain]}

channels:
  ws2: {from: mast.low, quantity: wind_speed, height: 2, calibration: {slope: 0.62, offset: 0.27}}
  ws10: {from: mast.high, quantity: wind_speed, height: 10, calibration: {certificate: cup.json}}
  wd2: {from: mast.vane, quantity: wind_direction, height: 2, speed: ws2}
  wd10: {from: mast.vane, quantity: wind_direction, height: 10, north: 4}
  t2: {from: mast.t, quantity: temperature, height: 2}
  t10: {formula: t2 - 0.3, quantity: temperature, height: 10}
  wet: {formula: t2 - 4, quantity: temperature, height: 2}
  rh: {from: mast.rh, quantity: humidity, height: 2}
  p: {from: mast.p, quantity: pressure, height: 2}
  sun: {from: mast.sun, quantity: irradiance}
  rain: {from: mast.rain, quantity: rain}
  dp: {formula: 0.6 * ws10 * ws10, quantity: differential_pressure}
  rotor: {from: mast.low, quantity: rotation}
  load: {from: mast.high, quantity: power}
  battery: {formula: t2 / 2, quantity: voltage}
  spare: {from: mast.rh}

tables:
  sec1: {every: 1s}
  min10: {every: 10m}
  run30: {every: 10m, window: 30m}
  day: {every: 1d}

derived:
  shear: {type: profile, table: sec1, speeds: [ws2, ws10], min_coverage: 0}
  windy: {type: alarm, table: sec1, value: ws10.mean, above: 1}
  stab: {type: stability, table: run30, speeds: [ws2, ws10], temperatures: [t2, t10]}
  hub: {type: extrapolate, table: run30, speed: ws10, height: 60, method: similarity, stability: stab, roughness: 0.03}
  veer: {type: veer, table: min10, directions: [wd2, wd10]}
  air: {type: air, table: min10, temperature: t2, pressure: p, wet_bulb: wet}
  tube: {type: pitot, table: min10, pressure: dp, density: air}
  wind: {type: power_density, table: min10, speed: ws10, density: air}
  turbine: {type: power, table: min10, speed: ws10, cut_in: 3, rated_speed: 11, cut_out: 24, rated_power: 2000}
  gale: {type: episode, table: min10, speed: ws10, min_speed: 5, mean_speed: 6, duration: 20m}
  sky: {type: clear_sky, table: min10, irradiance: sun}
  solar: {type: solar, table: day, irradiance: sun, temperature: t2}

outputs:
  broker: {type: mqtt, url: "mqtt://127.0.0.1:${BROKER_PORT}", home_assistant: true}

web: {listen: "127.0.0.1:${WEB_PORT}"}
