/** `--select PATH`: one part of a document in place of the whole. */
import { InvalidArgumentError, Option } from "commander";
import type { Value } from "../evaluate/values/value.js";
import type { Session } from "../load/session.js";
import { parseKeyPath } from "../resolve/key-path.js";
import type { CommandResult } from "./result.js";

export function selectOption(): Option {
  return new Option("--select <path>", "only this part, evaluating only what it needs").argParser(
    (text: string, earlier: string | undefined) => {
      if (earlier !== undefined) throw new InvalidArgumentError("Only one path can be selected.");
      if (!parseKeyPath(text)) throw new InvalidArgumentError('Give a path such as a.b[0] or a."b.c".');
      return text;
    },
  );
}

export function evaluateSelected(session: Session, select: string | undefined): Promise<Value> {
  return select === undefined ? session.evaluate() : session.get(select);
}

export function selectedResult(session: Session, value: Value, select: string | undefined): CommandResult {
  const path = select === undefined ? undefined : parseKeyPath(select);
  return { value, path, siteOf: (keys) => session.siteOf(keys) };
}
