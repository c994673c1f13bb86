import { once } from "node:events";
import net from "node:net";
import { onTestFinished } from "vitest";

/** A way to a server that the current test can cut, without touching the server. */
export async function relayTo(target: string) {
  const url = new URL(target);
  const [host, port] = [url.hostname, Number(url.port || (url.protocol.startsWith("postgres") ? 5432 : 3306))];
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
    accepted: () => accepted,
    set(next: "up" | "down" | "silent") {
      state = next;
      drop();
    },
  };
}
