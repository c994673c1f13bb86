/** A process that loads the texts it is sent with the built package. It exits by itself once it is disconnected. */
import { loadString } from "../../../dist/index.mjs";

const held = [];
const test = {
  /** Tells the test that it was asked, and answers when the test does. */
  source: () =>
    new Promise((resolve) => {
      held.push(resolve);
      process.send({ asked: true });
    }),
};

async function obey({ id, text, callers, rounds, answer }) {
  if (text === undefined) return held.splice(0).forEach((resolve) => resolve(answer));
  const warnings = [];
  const options = {
    services: { test },
    onWarning: ({ message }) => warnings.push(message),
    limits: { callTime: 50, loadTime: 50 },
  };
  const caller = async () => {
    let last;
    for (let round = 0; round < rounds; round++) last = await loadString(text, options);
    return last.v;
  };
  const all = Promise.all(Array.from({ length: callers }, caller));
  process.send({
    id,
    warnings,
    ...(await all.then(
      (values) => ({ values }),
      ({ message }) => ({ error: message }),
    )),
  });
}

process.on("message", (message) => void obey(message));
process.send({ ready: true });
