import { locate } from "../source/diagnostic.js";
import type { Source } from "../source/source.js";
import type { Directive } from "../syntax/ast.js";
import type { DirectiveInfo } from "./document-types.js";
import type { Session } from "./session.js";

export function describeDirectives(session: Session): DirectiveInfo[] {
  return session.directives().map(({ node, site }) => describe(node, site.source));
}

function describe(node: Directive, source: Source): DirectiveInfo {
  return {
    name: node.name,
    arguments: node.args.map((argument) => source.slice(argument)),
    ...locate({ source, span: node }),
    nested: node.nested.map((inner) => describe(inner, source)),
  };
}
