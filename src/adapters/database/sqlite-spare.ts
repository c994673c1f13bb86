/** A SQLite process that is started before it is needed, so that it boots while this process parses. It opens no database. */
import { SqliteProcess } from "./sqlite-process.js";

const UNUSED_MS = 5000;

let spare: SqliteProcess | undefined;

export function startSpareProcess(): void {
  try {
    spare = new SqliteProcess();
  } catch {
    // The first statement will try again, and report the failure at its own line.
    return;
  }
  setTimeout(() => void takeSpare()?.close(), UNUSED_MS).unref();
}

/** The spare process if there is one, and otherwise a new one. */
export function nextProcess(): SqliteProcess {
  return takeSpare() ?? new SqliteProcess();
}

function takeSpare(): SqliteProcess | undefined {
  const taken = spare;
  spare = undefined;
  return taken?.alive ? taken : undefined;
}
