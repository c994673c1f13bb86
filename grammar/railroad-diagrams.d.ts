/** The part of railroad-diagrams that generate.ts uses. The package has no types. */
declare module "railroad-diagrams" {
  export interface Track {
    readonly width: number;
  }
  export interface Drawing {
    /** Lays the diagram out, with this much padding, and sets `attrs`. */
    format(padding: number): Drawing;
    readonly attrs: { width: number; height: number };
    /** The contents of the `svg` element. */
    readonly children: readonly { toString(): string }[];
  }
  const railroad: {
    Diagram(track: Track): Drawing;
    Sequence(...tracks: Track[]): Track;
    Choice(straight: number, ...tracks: Track[]): Track;
    Optional(track: Track): Track;
    ZeroOrMore(track: Track): Track;
    OneOrMore(track: Track): Track;
    Terminal(text: string): Track;
    NonTerminal(text: string): Track;
  };
  export default railroad;
}
