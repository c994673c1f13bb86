import { operator, type Operator } from "../evaluate/host/operator.js";
import { OverLimit, print, Unprintable } from "../output/writer.js";
import { writeYaml } from "../output/yaml.js";
import { reserveText } from "./text.js";

export const yamlStringify: Operator = operator({
  name: "yaml.stringify",
  help: "Writes a value as a YAML document, as `tusk parse --format yaml` does.",
  example: "text: @yaml.stringify({ ports: [80, 443] })",
  params: { value: "any" },
  run({ value }, call) {
    const { limits } = call.host;
    try {
      // The writer counts bytes, of which a character takes up to three.
      const text = print(value, writeYaml, { ...limits, outputSize: limits.stringSize * 3 }, true).bytes.toString();
      reserveText(call, text.length);
      return text;
    } catch (thrown) {
      if (thrown instanceof OverLimit) throw call.overLimit("stringSize");
      if (!(thrown instanceof Unprintable)) throw thrown;
      throw call.fail("argument", `The value cannot be written as YAML: ${thrown.problem}`, { at: "value" });
    }
  },
});
