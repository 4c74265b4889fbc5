// The page's own types. Those in the namespace `Api` are made from the Rust ones by `scripts/lint`.

/** What a screen is drawn into. `signal` ends when the user leaves it. */
interface View {
  root: HTMLElement;
  query: URLSearchParams;
  signal: AbortSignal;
}

type Child = Node | string | number | null | undefined | false | Child[];
type Params<Name extends string = string> = { [name in Name]?: string | number | boolean | string[] | null };

declare const Plotly: typeof import("plotly.js");
