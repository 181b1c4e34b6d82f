// The page's line to the daemon: requests, and the stream of what is happening now.

const SILENCE = 8000;
const RETRY = 2000;
// Seconds between reports of health. A new problem comes at once.
const [OFTEN, SELDOM] = [5, 60];

// Relative, so that a proxy may serve the page under any path; and without any login from the address bar.
export function address(path, parameters = {}) {
  const url = new URL(`api/${path}`, location.origin + location.pathname);
  for (const [key, value] of Object.entries(parameters)) {
    const isTime = (key === "from" || key === "to") && typeof value === "number";
    if (value) url.searchParams.set(key, isTime ? new Date(value).toISOString() : value);
  }
  return url;
}

export async function get(path, parameters, signal) {
  const response = await fetch(address(path, parameters), { signal });
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}

export class Feed {
  live = null;
  health = null;
  records = null;
  lost = false;
  #listeners = [];
  #source = null;
  #heard = 0;
  #ahead = 0;
  #healthEvery = SELDOM;

  // The daemon's clock, since a phone's may differ.
  now = () => Date.now() + this.#ahead;

  // `kind` is live, health or records; connection, when `lost` changes; or open, at each reconnection.
  on(kind, listener) {
    this.#listeners.push([kind, listener]);
    if (this[kind]) listener(this[kind]);
  }

  start() {
    // A browser allows few connections to one host, so a hidden tab gives up its own.
    document.addEventListener("visibilitychange", () => (document.hidden ? this.#source?.close() : this.#open()));
    setInterval(() => this.#watch(), 1000);
    if (!document.hidden) this.#open();
  }

  followHealth(closely) {
    const before = this.#healthEvery;
    this.#healthEvery = closely ? OFTEN : SELDOM;
    if (this.#source && !document.hidden && this.#healthEvery !== before) this.#open();
  }

  #tell(kind) {
    for (const [wanted, listener] of this.#listeners) if (wanted === kind) listener(this[kind]);
  }

  #open() {
    this.#source?.close();
    this.#heard = Date.now();
    const source = (this.#source = new EventSource(address("stream", { brief: 1, health: this.#healthEvery })));
    source.onopen = () => this.#tell("open");
    source.onerror = () => {
      source.close();
      this.#setLost(true);
    };
    let records = {};
    for (const kind of ["live", "health", "records"]) {
      source.addEventListener(kind, ({ data }) => {
        this[kind] = JSON.parse(data);
        if (kind === "records") this.records = records = { ...records, ...this.records }; // only new ones come
        this.#heard = Date.now();
        if (kind === "live") this.#ahead = Date.parse(this.live.time) - Date.now();
        this.#setLost(false);
        this.#tell(kind);
      });
    }
    if (this.live) this.#tell("live");
  }

  #watch() {
    if (document.hidden || !this.#source) return;
    const patience = this.#source.readyState === EventSource.CLOSED ? RETRY : SILENCE;
    if (Math.abs(Date.now() - this.#heard) > patience) {
      this.#setLost(true);
      this.#open();
    }
    if (this.lost && this.live) this.#tell("live"); // ages go on growing
  }

  #setLost(lost) {
    if (lost === this.lost) return;
    this.lost = lost;
    this.#tell("connection");
  }
}
