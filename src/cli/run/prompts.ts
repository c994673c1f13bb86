/** Asks in the terminal for a parameter that was not given. */
import { confirm, isCancel, password, select, text } from "@clack/prompts";
import type { CommandParameter } from "../../directives/cli/parameters.js";
import { printable } from "../../source/render.js";
import { Exit } from "../exit.js";

const INTERRUPTED = 130;

/**
 * Returns the words of the answer, or undefined if it is empty.
 * @param problemWith gives the reason why an answer is refused, if it is
 */
export async function promptFor(
  parameter: CommandParameter,
  question: string,
  problemWith: (words: string[] | undefined) => string | undefined,
): Promise<string[] | undefined> {
  const { type, fallback, isSecret, isMultiple, prompt, checks } = parameter;
  const common = { message: printable(question), output: process.stderr };
  const wordsOf = (answer = ""): string[] | undefined =>
    answer === "" ? undefined : isMultiple ? answer.split(",").map((word) => word.trim()) : [answer];
  const validate = (answer: string | undefined): string | undefined => problemWith(wordsOf(answer));
  const choices = prompt?.choices ?? checks.find(({ name }) => name === "in")?.argument?.split(",");
  const options = choices?.map((choice) => ({ value: choice.trim() }));
  const answer = await (type === "boolean"
    ? confirm({ ...common, initialValue: fallback === "true" })
    : isSecret
      ? password({ ...common, validate })
      : options && !isMultiple
        ? select({ ...common, options, ...(fallback !== undefined && { initialValue: fallback }) })
        : text({ ...common, validate, placeholder: fallback ?? "" }));
  if (isCancel(answer)) throw new Exit(INTERRUPTED);
  return wordsOf(String(answer ?? ""));
}
