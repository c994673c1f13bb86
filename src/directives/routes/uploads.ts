/** `validate: { files }`: rules for the type, extension, size and number of uploads. */
import type { Call } from "../../evaluate/host/operator.js";
import { type Dict, isDict, isList, show, textOf, type Value } from "../../evaluate/values/value.js";
import type { Schema } from "../../operators/validate/field-schema.js";
import { parseRuleString, type RuleTerm } from "../../operators/validate/rule-string.js";
import { listed, type Problem } from "../../operators/validate/rule.js";
import { didYouMean } from "../../source/suggest.js";
import { parseSize } from "../../source/units.js";
import type { RequestBody, Upload } from "../directive.js";
import { uploadValue } from "./body.js";
import { formFields } from "./fields.js";

interface UploadRules {
  /** With dots for brackets. `*` stands for all uploads together. */
  readonly field: string;
  required: boolean;
  /** The field takes several files, and the handler always gets a list. */
  multiple: boolean;
  /** A file must be in each of these lists. */
  readonly types: string[][];
  readonly extensions: string[][];
  min_size: number;
  max_size: number;
  min_files: number;
  max_files: number;
}

const SWITCHES = ["required", "optional", "nullable", "file", "image", "multiple"];
const WITH_ARGUMENT = ["type", "extension", "min_size", "max_size", "min_files", "max_files"];
const SPELLINGS = new Map(
  Object.entries({
    multiple: ["array"],
    type: ["types", "allowed_types", "mimetypes"],
    extension: ["extensions", "allowed_extensions", "mimes"],
    max_size: ["max_file_size"],
  }).flatMap(([name, others]) => others.map((other) => [other, name])),
);
const EXAMPLE = '"required|type:image/png,image/jpeg|extension:png,jpg|max_size:2MB|max_files:3"';

function pathOf(field: string): string {
  return field.replace(/\[\]$/, "").replace(/\[([^[\]]+)\]/g, ".$1");
}

/** `{ required: true, type: ["image/png"] }` says what `"required|type:image/png"` does. */
function termsOf(written: Value, field: string, call: Call): RuleTerm[] {
  if (typeof written === "string") return parseRuleString(written);
  if (!isDict(written))
    throw call.fail("argument", `The rules for the upload \`${field}\` must be a string or an object`, {
      hint: `Write ${EXAMPLE}.`,
    });
  return [...written].flatMap(([name, value]) => {
    if (value === false && SWITCHES.includes(SPELLINGS.get(name) ?? name)) return [];
    const argument = (isList(value) ? value : [value]).map((item) => textOf(item) ?? "").join(",");
    return { name, argument: value === true ? undefined : argument };
  });
}

/** False for an argument that it cannot read. */
function addTerm(rules: UploadRules, name: string, argument: string | undefined): boolean {
  if (SWITCHES.includes(name)) {
    if (name === "required" || name === "multiple") rules[name] = true;
    // SVG is left out, since it can hold scripts.
    if (name === "image")
      rules.types.push(["png", "jpeg", "gif", "webp", "avif", "bmp"].map((kind) => `image/${kind}`));
    return argument === undefined;
  }
  const words = (argument ?? "").split(",").map((word) => word.trim().toLowerCase());
  if (name === "type")
    return rules.types.push(words) > 0 && words.every((word) => /^[\w.+-]+\/([\w.+-]+|\*)$/.test(word));
  if (name === "extension") {
    rules.extensions.push(words.map((word) => word.replace(/^\.?/, ".")));
    return words.every((word) => /^\.?[\w+-]+(\.[\w+-]+)*$/.test(word));
  }
  const isCount = name.endsWith("_files");
  const limit = isCount && !/^\d+$/.test(argument ?? "") ? undefined : parseSize(argument);
  if (limit === undefined) return false;
  const key = name as `${"min" | "max"}_${"size" | "files"}`;
  rules[key] = (name.startsWith("min") ? Math.max : Math.min)(rules[key], limit);
  if (isCount && (name === "min_files" || limit > 1)) rules.multiple = true;
  return true;
}

/** Throws for rules that make no sense. */
export function uploadRules(written: Dict, call: Call): UploadRules[] {
  const all = new Map<string, UploadRules>();
  for (const [key, own] of written) {
    const field = pathOf(key).replace(/\.\*$/, "");
    const fail = (message: string, hint = `Write them as in ${EXAMPLE}.`): Error =>
      call.fail("argument", `${message}, in the rules for the upload \`${key}\``, { hint });
    if (field !== "*" && field.includes("*"))
      throw fail("A `*` can stand only alone or at the end", 'Write "*" for all uploads.');
    const limits = { min_size: 0, max_size: Infinity, min_files: 0, max_files: Infinity };
    const rules = all.get(field) ?? { field, required: false, multiple: false, types: [], extensions: [], ...limits };
    all.set(field, rules);
    if (/(\*|\[\])$/.test(key)) rules.multiple = true;
    const terms = termsOf(own, key, call);
    const isListed = terms.some((term) => (SPELLINGS.get(term.name) ?? term.name) === "multiple");
    for (const { name: spelt, argument } of terms) {
      let name = SPELLINGS.get(spelt) ?? spelt;
      if (name === "min" || name === "max") {
        const hasUnit = /[a-z]$/i.test(argument ?? "");
        if (!hasUnit && !isListed)
          throw fail(
            `\`${name}\` could be a size or a number of files`,
            `Write \`${name}_size:2MB\` or \`${name}_files:2\`.`,
          );
        name += hasUnit ? "_size" : "_files";
      }
      const known = [...SWITCHES, ...WITH_ARGUMENT];
      if (!known.includes(name))
        throw fail(`There is no rule ${call.show(name)}`, didYouMean(name, known) ?? `The rules: ${known.join(", ")}.`);
      if (!addTerm(rules, name, argument)) throw fail(`The argument of \`${spelt}\` is missing or malformed`);
    }
    if (rules.min_size > rules.max_size || rules.min_files > rules.max_files)
      throw fail("No upload can pass, since a minimum is greater than its maximum", "Swap them.");
  }
  return [...all.values()];
}

function unmetBy({ name, type, content }: Upload, rules: UploadRules): string | undefined {
  const claimed = type.split(";", 1)[0]?.trim().toLowerCase() ?? "";
  const isClaimed = (each: string): boolean =>
    each.endsWith("/*") ? claimed.startsWith(each.slice(0, -1)) : claimed === each;
  const types = rules.types.find((allowed) => !allowed.some(isClaimed));
  if (types) return `must be of type ${listed(types, "or")}`;
  const extensions = rules.extensions.find((allowed) => !allowed.some((each) => name.toLowerCase().endsWith(each)));
  if (extensions) return `must have a name that ends in ${listed(extensions, "or")}`;
  if (content.length > rules.max_size) return `must have at most ${rules.max_size} bytes`;
  return content.length < rules.min_size ? `must have at least ${rules.min_size} bytes` : undefined;
}

/** It is sent as `photos`, `photos[]` or, to a field of several, `photos[0]`. */
function belongsTo({ field, multiple }: UploadRules, upload: Upload): boolean {
  const path = pathOf(upload.field);
  return field === "*" || path === field || (multiple && path.replace(/\.\d+$/, "") === field);
}

function unmetByField(rules: UploadRules, count: number, { files, value }: RequestBody): string | undefined {
  const { field, multiple, min_files: min, max_files: max } = rules;
  // Text, or `photo[content]`, would reach the handler in the place of the file, unchecked.
  const text = isDict(value) ? (value.get(field) ?? "") : "";
  const isStray = (upload: Upload): boolean =>
    pathOf(upload.field).startsWith(`${field}.`) && !belongsTo(rules, upload);
  if (text !== "" || files.some(isStray)) return "must be a file";
  if (count === 0) return rules.required ? "is required" : undefined;
  if (count > 1 && !multiple) return "must be one file";
  if (count > max) return `must have at most ${show(max)} files`;
  return count < min ? `must have at least ${show(min)} files` : undefined;
}

export function uploadProblems(all: readonly UploadRules[], body: RequestBody): Problem[] {
  return all.flatMap((rules) => {
    const problem = (requirement: string | undefined, ...keys: string[]): Problem[] =>
      requirement === undefined ? [] : [{ requirement, part: { keys, value: undefined } }];
    const own = body.files.filter((upload) => belongsTo(rules, upload));
    const isAll = rules.field === "*";
    const unmet = unmetByField(rules, own.length, body);
    if (unmet) return isAll ? problem(unmet) : problem(unmet, rules.field);
    return own.flatMap((upload, at) =>
      problem(
        unmetBy(upload, rules),
        isAll ? pathOf(upload.field) : rules.multiple ? `${rules.field}.${at}` : rules.field,
      ),
    );
  });
}

/** `@request.files`, where a field has the shape that its rules give it, however the client spelt its name. */
export function shapedFiles(all: readonly UploadRules[], { files }: RequestBody): Dict {
  const named = all.filter(({ field }) => field !== "*");
  const others = files.filter((upload) => !named.some((rules) => belongsTo(rules, upload)));
  const own = named.flatMap((rules): [string, Value][] => {
    const values = files.filter((upload) => belongsTo(rules, upload)).map(uploadValue);
    const name = formName(rules);
    return rules.multiple ? [[name, values]] : values.map((value) => [name, value]);
  });
  return formFields([...own, ...others.map((upload) => [upload.field, uploadValue(upload)] as const)]);
}

function formName({ field }: UploadRules): string {
  return field.replace(/\.([^.]+)/g, "[$1]");
}

/** JSON Schema cannot see a file's name or size, so those rules are put into words. */
export function uploadsSchema(all: readonly UploadRules[]): Schema {
  const schemaOf = (rules: UploadRules): Schema => {
    const { types, extensions, min_size, max_size, min_files, max_files } = rules;
    const demands = [
      ...types.map((allowed) => `Type: ${listed(allowed, "or")}.`),
      ...extensions.map((allowed) => `Extension: ${listed(allowed, "or")}.`),
      ...(min_size > 0 ? [`At least ${min_size} bytes.`] : []),
      ...(max_size < Infinity ? [`At most ${max_size} bytes.`] : []),
    ];
    const [only = "application/octet-stream"] = types.flat().length === 1 ? types.flat() : [];
    const file = {
      type: "string",
      format: "binary",
      contentMediaType: only,
      ...(demands.length > 0 && { description: demands.join(" ") }),
    };
    if (!rules.multiple || rules.field === "*") return file;
    const minItems = Math.max(min_files, Number(rules.required));
    return {
      type: "array",
      items: file,
      ...(minItems > 0 && { minItems }),
      ...(max_files < Infinity && { maxItems: max_files }),
    };
  };
  const named = all.filter(({ field }) => field !== "*");
  const required = named.filter((rules) => rules.required).map(formName);
  return {
    type: "object",
    properties: Object.fromEntries(named.map((rules) => [formName(rules), schemaOf(rules)])),
    ...(required.length > 0 && { required }),
  };
}
