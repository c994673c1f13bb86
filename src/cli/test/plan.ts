/** Which tests there are, and the document that each runs on. */
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Test, testsOf } from "../../directives/test/discover.js";
import { isolated, type Suite } from "../../directives/test/run.js";
import { isFolder } from "../../load/folders/index.js";
import { stageOfFile } from "../../load/folders/names.js";
import { isTestFile } from "../../syntax/directive-names.js";

export interface Planned {
  readonly test: Test;
  readonly suite: Suite;
}

/** A test in a stage's file runs in that stage, and a file of tests is a last layer for its own tests only. */
export async function plan(base: Suite): Promise<Planned[]> {
  const { inputs, options } = base;
  const files = inputs.flatMap((input) => {
    if (!isFolder(input, options)) return [];
    const names = readdirSync(resolve(options.baseDir ?? "", input.path)).sort();
    return names.map((name) => ({ name, path: join(input.path, name) }));
  });
  const planned = new Map<string, Planned>();
  const add = async (suite: Suite, from: Suite): Promise<void> => {
    for (const test of await isolated(from, undefined, async (session) => testsOf(session))) {
      const place = `${resolve(test.site.source.name)}:${test.node.start}`;
      if (!planned.has(place)) planned.set(place, { test, suite });
    }
  };
  await add(base, base);
  for (const { name, path } of files) {
    const stage = name.endsWith(".tsk") && !name.startsWith("local-") ? stageOfFile(name) : undefined;
    const alone = { ...base, inputs: [{ path }] };
    if (isTestFile(name)) await add({ ...base, inputs: [...inputs, { path }] }, alone);
    else if (stage !== undefined) await add({ ...base, options: { ...options, stage } }, alone);
  }
  return [...planned.values()];
}
