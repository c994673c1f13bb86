import { once } from "node:events";
import net from "node:net";
import { onTestFinished } from "vitest";

/** A way to a server that the current test can cut, without touching the server. */
export async function relayTo(target: string) {
  const url = new URL(target);
  let [host, port] = [url.hostname, Number(url.port || (url.protocol.startsWith("postgres") ? 5432 : 3306))];
  const sockets = new Set<net.Socket>();
  let state = "up";
  let accepted = 0;
  const server = net.createServer((near) => {
    accepted++;
    sockets.add(near.on("error", () => undefined));
    if (state === "down") near.resetAndDestroy();
    if (state !== "up") return;
    const far = net.connect(port, host).on("error", () => near.destroy());
    near.on("close", () => far.destroy());
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const drop = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => {
    drop();
    server.close();
  });
  url.host = `127.0.0.1:${(server.address() as net.AddressInfo).port}`;
  return {
    url: url.href,
    drop,
    /** New connections go to another server, as after a failover. Those that are open stay where they are. */
    moveTo(other: string) {
      [host, port] = [new URL(other).hostname, Number(new URL(other).port)];
    },
    /** The open connections get no more answers. Gives a way to count what they send meanwhile. */
    freeze() {
      const sent: string[] = [];
      for (const socket of sockets)
        socket
          .unpipe()
          .on("data", (data) => sent.push(String(data)))
          .resume();
      return (pattern: RegExp) => sent.filter((text) => pattern.test(text)).length;
    },
    accepted: () => accepted,
    set(next: "up" | "down" | "silent") {
      state = next;
      drop();
    },
  };
}
