import net from "node:net";
import { describe } from "vitest";

/** Each is taken from the environment, or else is the usual local server. */
export const SERVERS = {
  postgres: process.env.TUSK_TEST_POSTGRES ?? "postgres://postgres@127.0.0.1:5432/test",
  mysql: process.env.TUSK_TEST_MYSQL ?? "mysql://root@127.0.0.1:3306/test",
  redis: process.env.TUSK_TEST_REDIS ?? "redis://127.0.0.1:6379",
};

const PORTS = { postgres: 5432, mysql: 3306, redis: 6379 };

/** `describe`, which skips when what it needs is absent. In CI that is a failure. */
export function describeIf(isPresent: boolean, what: string) {
  if (!isPresent && process.env.CI) throw new Error(`${what} is absent, and tests may not skip in CI`);
  return describe.skipIf(!isPresent);
}

export async function describeWith(server: keyof typeof SERVERS) {
  const { hostname, port } = new URL(SERVERS[server]);
  const isUp = await new Promise<boolean>((resolve) => {
    const socket = net.connect(Number(port || PORTS[server]), hostname, () => resolve(Boolean(socket.destroy())));
    socket.on("error", () => resolve(false));
  });
  return describeIf(isUp, `The ${server} server`);
}

const givenPorts = new Set<number>();

/** Never the same port twice. The system may offer one again while the server that was given it has yet to start. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = await unusedPort();
    if (givenPorts.has(port)) continue;
    givenPorts.add(port);
    return port;
  }
}

function unusedPort(): Promise<number> {
  return new Promise((resolve) => {
    const server = net.createServer().listen(0, "127.0.0.1", () => {
      const { port } = server.address() as net.AddressInfo;
      server.close(() => resolve(port));
    });
  });
}
