import type { Call } from "../evaluate/host/operator.js";
import { isMissing, readRegularFile, reasonOf } from "../resolve/read.js";
import { decode } from "../source/decode.js";
import type { ErrorCode } from "../source/diagnostic.js";
import { Fault, messageOf } from "../source/fault.js";

/** @param shown how a message names the file */
export function readText(path: string, shown: string, call: Call, code: ErrorCode = "file"): string {
  let text: string | undefined;
  try {
    const bytes = readRegularFile(path, call.host.limits.stringSize);
    text = bytes && decode(bytes, shown);
  } catch (thrown) {
    if (thrown instanceof Fault) throw call.fail("encoding", `Cannot read ${shown} as text. ${messageOf(thrown)}`);
    throw call.fail(code, `Cannot read ${shown}: ${reasonOf(thrown)}`, {
      hint:
        code === "file" && isMissing(thrown)
          ? "The path starts from the folder of the file that holds the call."
          : undefined,
    });
  }
  if (text === undefined) throw call.overLimit("stringSize");
  call.charge(text.length >> 6);
  return text;
}
