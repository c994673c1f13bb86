/** The `?name=value` part of a database URL. A message may name a parameter, but never gives its value. */
import { ConnectionError } from "../../evaluate/host/adapters/database.js";
import { didYouMean } from "../../source/suggest.js";

/** Only a name of this form is shown in a message. Anything else could be a part of a mistyped password. */
const PLAINLY_A_PARAMETER = /^([a-z_][\w.-]{0,39})=/i;

export function invalidUrl(message: string, hint?: string): ConnectionError {
  return new ConnectionError("url", message, { hint });
}

export class UrlParameters extends Map<string, string> {
  /** @param aliases gives the name that another spelling stands for */
  constructor(query: string, names: readonly string[], aliases: ReadonlyMap<string, string> = new Map()) {
    super();
    for (const pair of query.split("&")) {
      for (const [written, value] of new URLSearchParams(pair)) {
        const name = aliases.get(written) ?? written;
        if (!names.includes(name)) throw unknown(PLAINLY_A_PARAMETER.exec(pair)?.[1], names);
        if (this.has(name)) throw invalidUrl(`The database URL sets \`${name}\` twice`);
        this.set(name, value);
      }
    }
  }

  count(name: string, fallback: number): number {
    const value = this.get(name) ?? String(fallback);
    if (/^[1-9]\d{0,5}$/.test(value)) return Number(value);
    throw invalidUrl(`The \`${name}\` of the database URL must be a whole number above 0`);
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const value = this.get(name)?.toLowerCase() as Choice | undefined;
    if (value === undefined || choices.includes(value)) return value;
    throw invalidUrl(`The \`${name}\` of the database URL must be one of ${choices.join(", ")}`);
  }

  flag(name: string): boolean {
    return /^(true|1|yes|on)$/.test(this.choice(name, ["true", "false", "1", "0", "yes", "no", "on", "off"]) ?? "");
  }
}

function unknown(name: string | undefined, names: readonly string[]): ConnectionError {
  const all = `The parameters are ${names.join(", ")}.`;
  if (name === undefined) return invalidUrl("The database URL has a parameter that is not `name=value`", all);
  return invalidUrl(
    `The database URL has the parameter \`${name}\`, which Tusk does not know`,
    didYouMean(name, names) ?? all,
  );
}
