// Numbers, lengths of time and names, as people read them.

export const MINUTE = 60e3;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

// In the order of the page, with the decimals to show.
export const QUANTITIES = {
  wind_speed: ["Wind speed", 1],
  wind_direction: ["Wind direction", 0],
  wind_component: ["Wind components", 2],
  temperature: ["Temperature", 1],
  humidity: ["Humidity", 0],
  pressure: ["Pressure", 1],
  irradiance: ["Irradiance", 0],
  rain: ["Rain", 1],
  differential_pressure: ["Differential pressure", 2],
  rotation: ["Rotation", 2],
  power: ["Power", 1],
  voltage: ["Voltage", 2],
  h2o_density: ["Water vapour", 2],
  h2o_mixing_ratio: ["Water vapour mixing ratio", 2],
  co2_density: ["CO₂", 1],
  co2_mixing_ratio: ["CO₂ mixing ratio", 1],
  other: ["Other", undefined],
};

// Every channel has these at once, so the page says them once.
export const isClockFlag = (flag) => flag.startsWith("clock_");

export const words = (name) => name.replaceAll("_", " ");
export const sentence = (name) => words(name).replace(/^./, (first) => first.toUpperCase());
export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
export const metres = (height) => (height == null ? "" : `${height} m`);

// Without `decimals`, to about four significant digits.
export function number(value, decimals) {
  if (value == null) return "–";
  if (typeof value !== "number") return words(String(value));
  const size = Math.abs(value);
  let text;
  if (size >= 1e9 || (decimals === undefined && size && size < 1e-4)) text = value.toExponential(2);
  else if (decimals === undefined && Number.isInteger(value)) text = String(value);
  else text = value.toFixed(decimals ?? (size < 0.1 ? 2 - Math.floor(Math.log10(size)) : size < 10 ? 3 : size < 100 ? 2 : 1));
  return Number(text) === 0 ? text.replace("-", "") : text.replace("-", "−");
}

export function duration(milliseconds) {
  const seconds = Math.max(0, Math.round(milliseconds / 1000));
  if (seconds < 120) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 120) return `${minutes} min`;
  const hours = Math.round(minutes / 60);
  return hours < 48 ? `${hours} h` : `${Math.round(hours / 24)} d`;
}

export const interval = (seconds) => ({ 60: "1 min", 3600: "1 h", 86400: "1 d" })[seconds] ?? duration(seconds * 1000);

export function bytes(count) {
  if (count == null) return "–";
  if (count < 2 ** 20) return `${Math.round(count / 2 ** 10)} KiB`;
  return count >= 2 ** 30 ? `${(count / 2 ** 30).toFixed(1)} GiB` : `${Math.round(count / 2 ** 20)} MiB`;
}

export const COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");
export const compass = (degrees) => COMPASS[Math.round(degrees / 22.5) % 16];
