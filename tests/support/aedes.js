// node aedes.js PORT DENIED: a broker that hangs up on a client which uses a topic that matches DENIED.
const [port, denied] = [Number(process.argv[2]), new RegExp(process.argv[3])];
const verdict = (topic) => (denied.test(topic) ? new Error("denied") : null);
const broker = require("aedes")({
  authorizePublish: (client, packet, done) => done(verdict(packet.topic)),
  authorizeSubscribe: (client, subscription, done) => done(verdict(subscription.topic), subscription),
});
require("net").createServer({ noDelay: true }, broker.handle).listen(port, "127.0.0.1");
