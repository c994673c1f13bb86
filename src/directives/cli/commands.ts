/** The commands that a document declares, as one tree. */
import { memberOf } from "../../evaluate/values/members.js";
import { type Callable, show, type Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Declared, SiteOfSetting } from "../directive.js";
import { reportingAll, type Runtime } from "../runtime.js";
import { withDefaults } from "./defaults.js";
import { checkParameters, type CommandParameter, commandParameters } from "./parameters.js";
import { cliSchemas, type CommandSettings } from "./schemas.js";

export interface CommandNode {
  /** Empty for the root. */
  readonly name: string;
  /** Includes the settings that it inherits from its parent commands. */
  readonly settings: CommandSettings;
  readonly siteOf: SiteOfSetting;
  readonly parameters: readonly CommandParameter[];
  readonly handler: Callable | undefined;
  readonly children: CommandNode[];
}

type HandlerLookup = Pick<Runtime, "requireHandler">;
type DeclaredCommand = Declared<CommandSettings & { command?: string | undefined }>;

interface CommandDraft {
  readonly name: string;
  readonly settings: CommandSettings;
  readonly siteOf: SiteOfSetting;
  /** The settings, with their secrets still marked. */
  readonly values: Value;
  /** The `{placeholders}` and `--flags` after the name. */
  readonly header: readonly string[];
  readonly block: Callable | undefined;
}

export async function readCommands(runtime: Runtime): Promise<CommandNode> {
  const directives = await runtime.read("cli");
  const general = runtime.configured("cli", directives, cliSchemas.configuration);
  const root = rootCommand(runtime, general);
  await reportingAll(directives.others, (each) =>
    adopt(root, commandOf(runtime, runtime.declare(each, cliSchemas.settings), each.handler, root)),
  );
  return root;
}

/** `#cli { … }`, with the commands that it lists. */
export function rootCommand(runtime: HandlerLookup, general: DeclaredCommand): CommandNode {
  const isRoot = general.settings.command === undefined;
  const settings = isRoot ? general.settings : {};
  const root = nodeOf(
    runtime,
    { name: "", settings, values: general.values ?? null, siteOf: general.siteOf, header: [], block: undefined },
    undefined,
  );
  if (!isRoot) adopt(root, commandOf(runtime, general, undefined, root));
  return root;
}

export function commandOf(
  runtime: HandlerLookup,
  declared: DeclaredCommand,
  block: Callable | undefined,
  root: CommandNode,
): CommandNode {
  return nodeOf(runtime, draftOf(declared, block), root);
}

function draftOf({ args, settings, values, siteOf }: DeclaredCommand, block: Callable | undefined): CommandDraft {
  const [name, ...header] = settings.command === undefined ? args : [settings.command, ...args];
  const wrong = header.find((word) => typeof word !== "string" || !/^(\{[\w-]+\}|--\w[\w-]*)$/.test(word));
  if (typeof name === "string" && /^[^-{\s]\S*$/.test(name) && wrong === undefined)
    return { name, settings, values: values ?? null, siteOf, header: header as string[], block };
  const problem =
    wrong === undefined ? "A command needs a name" : `${show(wrong)} is neither an \`{argument}\` nor a \`--flag\``;
  throw Fault.at("directive", problem, siteOf(), {
    hint: "Write `#cli name {argument} --flag { … }`, and put further commands in `subcommands`.",
  });
}

function adopt(parent: CommandNode, child: CommandNode): void {
  if (parent.children.some(({ name }) => name === child.name)) throw commandDeclaredTwice(child);
  parent.children.push(child);
}

export function commandDeclaredTwice({ name, siteOf }: CommandNode): Fault {
  return Fault.at("directive", `Two commands are called \`${name}\``, siteOf());
}

function nodeOf(runtime: HandlerLookup, draft: CommandDraft, parent: CommandNode | undefined): CommandNode {
  const { name, siteOf, header } = draft;
  const { error_handling, interactive, timeout } = parent?.settings ?? {};
  const settings: CommandSettings = {
    ...(timeout && { timeout }),
    ...(interactive && { interactive: { enabled: interactive.enabled } }),
    ...draft.settings,
    error_handling: { ...error_handling, ...draft.settings.error_handling },
  };
  const own = commandParameters(settings, header, siteOf);
  const inherited = parent?.parameters.filter(
    (each) => each.kind !== "argument" && !own.some((one) => one.name === each.name),
  );
  const inner = (["subcommands", "commands"] as const).flatMap((key) =>
    Object.entries(settings[key] ?? {}).map(([word, below]): CommandDraft => {
      return {
        name: word,
        settings: below,
        values: memberOf(memberOf(draft.values, key) ?? null, word) ?? null,
        siteOf: (...keys) => siteOf(key, word, ...keys),
        header: [],
        block: undefined,
      };
    }),
  );
  const handler = handlerOf(runtime, draft, inner.length > 0 || !parent ? null : parent.handler);
  const parameters = withDefaults([...own, ...(inherited ?? [])], settings, draft.values, siteOf);
  const node = { name, settings, siteOf, handler, parameters, children: [] };
  checkParameters(node.parameters, settings, siteOf);
  for (const each of inner) adopt(node, nodeOf(runtime, each, node));
  return node;
}

/**
 * @param fallback for a command that names no handler: its parent's handler, null if it needs none, or undefined to use
 * the function that has the command's name
 */
function handlerOf(
  runtime: HandlerLookup,
  draft: CommandDraft,
  fallback: Callable | null | undefined,
): Callable | undefined {
  const { name, settings, siteOf, block } = draft;
  const { handler } = settings;
  if (handler !== undefined && block)
    throw Fault.at("directive", "This command has two handlers", siteOf("handler"), {
      hint: "Remove `handler`, or the block.",
    });
  if (typeof handler === "string") return runtime.requireHandler(handler, siteOf("handler"));
  return handler ?? block ?? (fallback === null ? undefined : (fallback ?? runtime.requireHandler(name, siteOf())));
}
