import { fromPlain } from "../evaluate/plain.js";
import type { Value } from "../evaluate/value.js";
import type { DeclaredDirective } from "../load/session.js";
import { locate } from "../source/diagnostic.js";
import type { Source } from "../source/source.js";
import type { Directive } from "../syntax/ast.js";

/** What `--directives` prints. */
export function describeDirectives(directives: readonly DeclaredDirective[]): Value {
  return fromPlain(directives.map(({ node, site }) => describe(node, site.source)));
}

function describe(node: Directive, source: Source): object {
  return {
    name: node.name,
    arguments: node.args.map((argument) => source.slice(argument)),
    ...locate({ source, span: node }),
    nested: node.nested.map((inner) => describe(inner, source)),
  };
}
