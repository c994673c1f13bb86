import { Fault } from "../source/fault.js";
import { limitError, type Limits } from "../source/limits.js";
import type { Site, Source, Span } from "../source/source.js";
import type { ParsedFile } from "./files.js";

/** A template or a record type, as applied to one block. */
export interface AppliedTemplate<Block = object> {
  /** The block that gets its members. */
  readonly block: Block;
  /** Where they are written. A name that the block lacks is looked up from here. */
  readonly home: Block;
  /** The unit in which they are written. */
  readonly unit: Unit;
  /** The template's slot or the type's node, by which a cycle is seen. */
  readonly source: unknown;
  readonly name: string;
  /** The template that holds the `@extend` or the type annotation, if one does. */
  readonly outer: AppliedTemplate<Block> | undefined;
  readonly depth: number;
  readonly isType: boolean;
}

/** A file at one place in a document: as a layer, where it is imported, or where a template in it is extended. */
export class Unit {
  readonly source: Source;

  /** @param order the layer's number, and then the offset of each import that leads here */
  constructor(
    readonly file: ParsedFile,
    readonly order: readonly number[],
    readonly importer?: Unit,
    readonly template?: AppliedTemplate,
  ) {
    this.source = file.source;
  }

  site(span: Span): Site {
    return { source: this.source, span };
  }

  /** The unit of a file that this one imports at `span`. Throws for a cycle, and past the depth limit. */
  imports(file: ParsedFile, span: Span, limits: Limits): Unit {
    const chain = this.chain();
    const first = chain.findIndex((unit) => unit.file.identity === file.identity);
    if (first >= 0) {
      const names = [...chain.slice(first), file].map(({ source }) => source.name).join(" → ");
      const hint = "Move what these files share into one that each imports.";
      throw Fault.at("import", `The imports form a cycle: ${names}`, this.site(span), { hint });
    }
    if (chain.length > limits.importDepth) throw Fault.of(limitError("importDepth", limits, this.site(span)));
    return new Unit(file, [...this.order, span.start], this, this.template);
  }

  private chain(): Unit[] {
    return [...(this.importer?.chain() ?? []), this];
  }
}
