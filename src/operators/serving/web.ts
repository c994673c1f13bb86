import type { Declaration, Operator } from "../../evaluate/host/operator.js";
import { providedOperator } from "../provided.js";

function inHandler(declaration: Omit<Declaration, "run">): Operator {
  return providedOperator("in the handler of a route, or in middleware", { secrets: "sees", ...declaration });
}

export const webOperators: readonly Operator[] = [
  inHandler({
    name: "render",
    help: "Gives a response with a Liquid template from `templates/`, in the route's `layout` if it has one.",
    example: '#web / { @render("home.html", { title: "Welcome" }) }',
    params: { template: "string", data: "object?" },
    options: { status: "integer" },
  }),
  inHandler({
    name: "render_with_layout",
    help: "As `@render`, inside a layout, which shows the page with `{{ content }}`.",
    example: '#web / { @render_with_layout("home.html", "main.html", { title: "Welcome" }) }',
    params: { template: "string", layout: "string", data: "object?" },
    options: { status: "integer" },
  }),
  inHandler({
    name: "render_json",
    help: "Gives a response with a value as JSON.",
    example: "#web /status { @render_json({ up: true }) }",
    params: { value: "any", status: "integer?" },
  }),
  inHandler({
    name: "redirect",
    help: "Redirects. An origin that the file does not name needs `external: true`.",
    example: '#web /old { @redirect("/new", 301) }',
    params: { url: "string", status: "integer?" },
    options: { external: "boolean" },
  }),
  inHandler({
    name: "abort",
    help: "Stops the handler, and answers with an error status and a message for the client; in a `#cli` command, the status is the exit code. Nothing can catch it.",
    example: '#api /gone { @abort(410, "This was removed.") }',
    params: { status: "integer", message: "string?" },
  }),
  inHandler({
    name: "header",
    help: "Sets a header of the response, and gives null.",
    example: '#api /report { @header("Cache-Control", "no-store") }',
    params: { name: "string", value: "text" },
  }),
];
