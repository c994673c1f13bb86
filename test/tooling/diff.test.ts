import { describe, expect, test } from "vitest";
import { commonSubsequence } from "../../src/tooling/diff/align.js";
import { folderWith } from "../support/folder.js";
import { tusk } from "../support/tusk.js";

function diff(a: string, b: string, ...flags: string[]): string[] {
  const cwd = folderWith({ "a.tsk": a, "b.tsk": b });
  const { stdout, stderr, status } = tusk(["diff", "a.tsk", "b.tsk", ...flags], { cwd });
  expect([stderr, status]).toEqual(["", stdout ? 1 : 0]);
  return stdout.split("\n").slice(0, -1);
}

test("the common subsequence is a longest one, for every pair of short lists", () => {
  const words = Array.from({ length: 63 }, (_, n) => (n + 1).toString(2).slice(1));
  const longest = (a: string, b: string): number => {
    if (!a || !b) return 0;
    return a[0] === b[0]
      ? 1 + longest(a.slice(1), b.slice(1))
      : Math.max(longest(a.slice(1), b), longest(a, b.slice(1)));
  };
  for (const a of words) {
    for (const b of words) {
      const common = commonSubsequence(a.length, b.length, (x, y) => a[x] === b[y]);
      const isRight = common.every(([x, y], at) => {
        const [lastX, lastY] = common[at - 1] ?? [-1, -1];
        return a[x] !== undefined && a[x] === b[y] && x > lastX && y > lastY;
      });
      expect([a, b, isRight, common.length]).toEqual([a, b, true, longest(a, b)]);
    }
  }
});

describe("lists", () => {
  test("one insertion is one change, also in a long list", () => {
    expect(diff("l: @range(1, 9000)", "l: [0, ...@range(1, 8999), 7]")).toEqual(["+ l[0]: 0", "~ l[9000]: 9000 → 7"]);
  });

  test("named items are matched wherever they stand", () => {
    const a = 'l: [{ name: "a", n: 1 }, { name: "b", n: 1 }, { name: "c", n: 1 }]';
    const b = 'l: [{ name: "c", n: 2 }, { name: "a", n: 1 }, { name: "b", n: 1 }]';
    expect(diff(a, b)).toEqual(['~ l[0]: moved from [2]  ("c")', '~ l[0].n: 1 → 2  ("c")']);
  });

  test("an object with no name is matched with the one that it is like", () => {
    expect(diff("l: [{ a: 1, b: 2 }]", "l: [{ a: 8, b: 9 }, { a: 1, b: 3 }]")).toEqual([
      "+ l[0]: { a: 8, b: 9 }",
      "~ l[1].b: 2 → 3",
    ]);
  });

  test.each([
    ['l: ["x", "LEAK"]', 'l: [@secret("LEAK2"), "x"]'],
    ['l: [{ name: "a", p: "LEAK" }]', 'l: [{ name: "b", p: @secret("LEAK") }]'],
    ['l: [{ name: "LEAK", n: 1 }]', 'l: [{ name: @secret("LEAK"), n: 2 }]'],
    ['l: [{ id: 1, p: "LEAK" }, { id: 2, p: "LEAK" }]', "type U { id: integer, p: secret? }\nl: U[] = [{ id: 1 }]"],
    ['l: ["LEAK"]', "l: secret[] = []"],
  ])("secrets stay hidden between %s and %s", (a, b) => {
    expect([...diff(a, b), ...diff(b, a)].join("\n")).toMatch(/^(?!.*LEAK).+$/s);
  });
});

describe("directives", () => {
  test("comments, layout and order are no change", () => {
    const a = 'f: x => { return x }\n#api /a { return { n: 1 } }\n#cli go { return "x" }';
    const b = "f: x => {\n  # Same.\n  return x\n}\n#cli go {\n  return 'x'\n}\n#api /a {\n  # One.\n  return {n:1}\n}";
    expect(diff(a, b)).toEqual([]);
  });

  test("a route that loses its guard is shown", () => {
    expect(diff('#auth roles: ["admin"] {\n #api /a { return 1 }\n}', "#api /a { return 1 }")).toEqual([
      '- #api /a inside #auth { roles: ["admin"] }',
    ]);
  });

  test("a job is known by its name", () => {
    const job = (hour: number) => `#cron "0 ${hour} * * *" {\n name: "sweep"\n retries: ${hour}\n return 1\n}`;
    expect(diff(job(1), job(2))).toEqual(['~ #cron sweep: "0 1 * * *" → "0 2 * * *"', "~ #cron sweep retries: 1 → 2"]);
  });

  test("a variable that a handler reads counts, and is not shown", () => {
    const file = (n: number) => `$n: ${n}\n$f: () => $n\n#api /a { return $f() }`;
    expect(diff(file(1), file(2))).toEqual(["~ #api /a: it reads $n, which changed"]);
  });

  test("a setting that is evaluated for each request is compared as it is written", () => {
    const file = (name: string) => `#rate_limit 5 key: @request.${name} {\n #api /a { return 1 }\n}`;
    expect(diff(file("ip"), file("path"))).toEqual(["~ #api /a inside #rate_limit key: [function] → [function]"]);
  });

  test("settings that cannot be evaluated do not stop the diff", () => {
    const file = (n: number) => `#api /a { cache_ttl: @env.secure("NOT_SET_${n}") } { return 1 }`;
    expect(diff(file(1), file(2))).toEqual(["~ #api /a: the settings changed"]);
  });

  test("a password among the settings is hidden", () => {
    const file = (n: number) =>
      `#database main { url: "sqlite::memory:", password: "p${n}" } # tusk-ignore ignored-setting`;
    expect(diff(file(1), file(2))).toEqual(["~ #database main password: [secret] → [secret]"]);
    expect(diff(file(1), file(2), "--reveal")).toEqual(['~ #database main password: "p1" → "p2"']);
  });
});
