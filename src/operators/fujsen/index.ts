import { operator, type Operator } from "../../evaluate/host/operator.js";
import { runJavaScript } from "./script.js";

export const fujsenOperators: readonly Operator[] = [
  operator({
    name: "fujsen",
    help: "Calls the first function in a string of JavaScript, in a sandbox, and gives its result.",
    example: 'total: @fujsen("""function add(a, b) { return a + b }""", 2, 3)',
    params: { source: "string", args: "...any" },
    waits: true,
    volatile: true,
    failure: "function",
    run: ({ source, args }, call) => runJavaScript(call, "source", source, args),
  }),
];
