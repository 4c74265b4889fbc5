// What the API gives. Values and limits are text here, so that they keep their digits.

type Value = string | boolean | string[] | null;
type Form = "number" | "bool" | "choice" | "flags" | "datetime" | "text";
type Level = "low_low" | "low" | "high" | "high_high" | "offline" | "missing";

interface Sample {
  time: string;
  point: string;
  value: Value;
  text?: string | null;
  unit?: string;
  quality: "good" | "missing" | "error";
  error?: string;
}

interface Described {
  name: string;
  label: string;
  form: Form;
  choices: { name: string; label: string }[];
}

interface Point extends Described {
  point: string;
  limits: Partial<Record<Level, string>>;
  every_seconds: number;
}

interface Field extends Described {
  part: "setting" | "communication" | "clock" | "action";
  note: string | null;
  text: string | null;
  unit: string | null;
  low: string | null;
  high: string | null;
  scaled_by: string[];
  at_power_up: boolean;
  error?: string;
}

interface Device {
  name: string;
  bus: string;
  id: number;
  profile: string | null;
  label: string;
  has_settings: boolean;
  points: Point[];
}

interface Bus {
  name: string;
  link: string;
  line: string | null;
}

interface Site {
  name: string;
  version: string;
  revision: number;
  read_only: boolean;
  buses: Bus[];
  devices: Device[];
}

interface Session {
  name: string | null;
  role: "operator" | "viewer" | null;
}

interface Alarm {
  subject: string;
  level: Level;
  active: boolean;
  acknowledged: boolean;
  since: string;
  value?: string;
  limit?: string;
  unit?: string;
  cause?: string;
}

interface Problem {
  part: "store" | "bus" | "publisher" | "device";
  name: string;
  error: string;
}

interface Offset {
  device: string;
  point: string;
  offset: string;
  corrected: string;
}

interface News {
  time: string;
  revision: number;
  readings: Sample[][];
  stale: string[];
  alarms?: Alarm[];
  event_revision: number;
  problems: Problem[];
  offsets: Offset[];
}

interface Bucket {
  time: string;
  point: string;
  unit?: string;
  min: number | null;
  mean: number | null;
  max: number | null;
  count: number;
  bad: number;
}

interface LoggedEvent {
  number: number;
  time: string;
  kind: string;
  subject: string;
  message: string;
  data: Partial<Alarm> & {
    change?: string;
    state?: string;
    result?: string;
    by?: string;
    from?: string;
    to?: string;
    old?: Value;
    new?: Value;
  };
}

interface Outcome {
  changes: { point: string; label: string; old: Value; new: Value; unit?: string }[];
  results: { point: string; result: string; holds?: Value; error?: string }[];
  notes: string[];
  error?: string;
}

interface Find {
  id: number;
  baud: number | null;
  parity: string | null;
  protocol: string;
  profile: string | null;
  product: string | null;
  clash: boolean;
  note: string | null;
  device: string | null;
}

interface Scan {
  link: string | null;
  running: boolean;
  done: number;
  total: number;
  failure: string | null;
  finds: Find[];
}

interface Frame {
  number?: number;
  time?: string;
  direction: "request" | "reply";
  valid: boolean;
  frame: string;
  text: string;
}

type Counts = Record<
  "id" | "requests" | "timeouts" | "bad_checksums" | "bad_replies" | "late_replies" | "exceptions" | "skipped_periods",
  number
> & { name: string; mean_latency_seconds: number | null; max_latency_seconds: number };

interface Status {
  buses: { name: string; failure: string | null; load: number; devices: Counts[] }[];
  store: { failure: string | null; stored_samples: number; waiting_samples: number; dropped_samples: number };
  publishers: {
    name: string;
    target: string;
    connected: boolean;
    lag_seconds: number;
    sent_samples: number;
    failure: string | null;
  }[];
  webhook: { failure: string | null; waiting: number } | null;
  gateways: { bus: string; clients: number; requests: number }[];
}

/** What a page is drawn into. `signal` ends when the user leaves it. */
interface View {
  root: HTMLElement;
  query: URLSearchParams;
  signal: AbortSignal;
}

type Child = Node | string | number | null | undefined | false | Child[];
type Params = Record<string, string | number | boolean | string[] | null | undefined>;

declare const Plotly: typeof import("plotly.js");
