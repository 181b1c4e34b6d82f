# One of the simulated stations of `daqd demo office`.
instruments:
  logger: {driver: file, every: 5s}
channels:
  ws10: {from: logger.ws10, quantity: wind_speed, height: 10}
  ws40: {from: logger.ws40, quantity: wind_speed, height: 40}
  wd40: {from: logger.wd40, quantity: wind_direction, height: 40, speed: ws40}
  t2: {from: logger.t2, quantity: temperature, height: 2}
  battery: {from: logger.battery, quantity: voltage}
tables:
  min1: {every: 1m}
  min10: {every: 10m}
derived:
  shear: {type: profile, table: min10, speeds: [ws10, ws40]}
