//! The keys that a form can change, and who may.
//!
//! A key that names a file or a variable is not among them, and neither is `read_only`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Hash,
    Serialize,
    Deserialize,
    JsonSchema,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Section {
    /// The keys at the top of the file.
    Site,
    Bus,
    Device,
    /// Points of a device that have a period of their own.
    Group,
    Computed,
    /// A point's channel and limits, whichever sections give them.
    Point,
    Process,
    /// A scheduled one.
    Report,
    Notify,
    Webhook,
    Mqtt,
    Postgres,
    Retention,
    User,
    Token,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "KeyKind")]
pub enum Kind {
    Text,
    Number,
    /// Such as `500ms` or `7d`.
    Time,
    Switch,
    /// One of `choices`.
    Choice,
    /// Any of `choices`.
    Choices,
    /// Of texts.
    List,
    /// A list of `name=value`.
    Pairs,
    /// It is stored, and never given back.
    Secret,
    /// Only its hash is stored.
    Password,
    Link,
    Profile,
    /// A list of a device's points.
    Points,
    /// A list of the site's points, as `DEVICE/POINT` or globs.
    SitePoints,
    Formula,
    /// Two numbers.
    Range,
    /// Four numbers: two ends as the device gives them, and as they are meant.
    Scale,
}

#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
#[schemars(rename = "Key")]
pub struct Field {
    /// One within a table has a dot, as in `hold.time`.
    pub key: &'static str,
    pub kind: Kind,
    pub choices: &'static [&'static str],
    /// What counts if the key is left out, where that is always the same.
    pub usual: &'static str,
    pub is_required: bool,
    /// Most sites leave it out.
    pub is_rare: bool,
    pub needs_admin: bool,
    /// Unless this is empty, only notifiers of these kinds take it.
    pub only_for: &'static [&'static str],
}

const fn field(key: &'static str, kind: Kind) -> Field {
    Field {
        key,
        kind,
        choices: &[],
        usual: "",
        is_required: false,
        is_rare: false,
        needs_admin: false,
        only_for: &[],
    }
}

const fn choice(key: &'static str, choices: &'static [&'static str]) -> Field {
    Field { choices, ..field(key, Kind::Choice) }
}

impl Field {
    const fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    const fn rare(self) -> Self {
        Self { is_rare: true, ..self }
    }

    const fn admin(self) -> Self {
        Self { needs_admin: true, ..self }
    }

    const fn usual(self, usual: &'static str) -> Self {
        Self { usual, ..self }
    }

    const fn only_for(self, only_for: &'static [&'static str]) -> Self {
        Self { only_for, ..self }
    }
}

use Kind::*;

const NAME: Field = field("name", Text).required();
const ROLE: Field = choice("role", &["viewer", "operator", "admin"]).usual("operator");
const URL: Field = field("url", Secret).required();

const SITE: &[Field] = &[
    field("name", Text),
    field("listen", Text),
    field("hosts", List).rare(),
    field("allow_links", List).rare(),
];

const LINE: &[Field] = &[
    field("baud", Number),
    choice("parity", &["none", "even", "odd"]),
    choice("protocol", &["rtu", "ascii", "adam"]),
    field("timeout", Time),
    field("retries", Number).rare(),
    choice("data_bits", &["7", "8"]).rare(),
    choice("stop_bits", &["1", "2"]).rare(),
    choice("checksum", &["true", "false"]).rare(),
    choice("echo", &["auto", "on", "off"]).rare(),
    field("quirks", Pairs).rare(),
];

const BUS: &[Field] = &[NAME, field("link", Link).required()];

const BUS_RARE: &[Field] = &[
    field("rs485", Switch).rare(),
    choice("dtr", &["on", "off"]).usual("on").rare(),
    choice("rts", &["on", "off"]).usual("on").rare(),
    field("pipeline", Number).usual("1").rare(),
    field("trace", Switch).rare(),
    field("gateway", Text).rare().admin(),
    field("gateway_writes", Switch).rare().admin(),
    field("gateway_allow", List).rare().admin(),
    field("gateway_clients", Number).usual("32").rare().admin(),
    field("gateway_idle", Time).usual("2m").rare().admin(),
];

const DEVICE: &[Field] = &[
    NAME,
    field("id", Number),
    field("profile", Profile),
    field("every", Time).usual("1s"),
    field("points", Points),
    field("options", Pairs).rare(),
    field("offline_after", Time).usual("5s").rare(),
    field("harvest", Text).rare(),
    field("identify", Switch).usual("true").rare(),
    field("own_alarms", Switch).usual("true").rare(),
    field("backup", Switch).usual("true").rare(),
    field("set_clock", Switch).rare(),
];

const GROUP: &[Field] = &[field("every", Time).required(), field("points", Points).required()];

const COMPUTED: &[Field] = &[NAME, field("formula", Formula).required()];

/// The keys of a channel that a computed point has too.
pub(super) const LOOK: &[Field] = &[
    field("label", Text),
    field("group", Text),
    field("unit", Text),
    field("decimals", Number),
    field("valid", Range).rare(),
    field("counter", Switch).rare(),
];

const CHANNEL: &[Field] = &[field("scale", Scale), field("enabled", Switch).usual("true")];

pub(super) const ALARM: &[Field] = &[
    field("low_low", Number),
    field("low", Number),
    field("high", Number),
    field("high_high", Number),
    field("hysteresis", Number),
    field("delay", Time),
    field("missing", Switch).usual("true"),
];

const PROCESS: &[Field] = &[
    NAME,
    field("points", SitePoints).required(),
    choice("lethality.preset", &["F0", "FH", "A0", "PU"]),
    field("lethality.min", Number),
    field("hold.band", Range),
    field("hold.time", Time),
    field("recorder", Text),
    field("max_gap", Time),
    field("start", Formula),
    field("stop", Formula),
    field("also", SitePoints).rare(),
    field("lethality.reference", Number).rare(),
    field("lethality.z", Number).rare(),
    field("lethality.cutoff", Number).rare(),
    choice("lethality.unit", &["min", "s"]).rare(),
    choice("hold.preset", &["121", "126", "134"]).rare(),
];

const REPORT: &[Field] = &[
    NAME,
    field("points", SitePoints).required(),
    choice("period", &["day", "week", "month"]).required(),
    field("at", Text).usual("06:00"),
    choice("format", &["pdf", "xlsx", "csv"]).usual("pdf"),
    choice("paper", &["a4", "letter"]).usual("a4"),
    choice("lang", &["en", "zh"]),
    field("notify", List),
];

const NOTIFY: &[Field] = &[
    NAME,
    choice(
        "kind",
        &["email", "dingtalk", "wecom", "feishu", "slack", "teams", "telegram", "ntfy", "webhook"],
    )
    .required(),
    field("url", Secret),
    field("from", Text).required().only_for(&["email"]),
    field("to", List).required().only_for(&["email", "telegram"]),
    field("username", Text).only_for(&["email", "ntfy"]),
    field("password", Secret).only_for(&["email", "ntfy"]),
    field("token", Secret).only_for(&["ntfy", "telegram", "webhook"]),
    field("secret", Secret).only_for(&["dingtalk", "feishu"]),
    choice("lang", &["en", "zh"]).usual("en"),
    field("repeat", Time),
    Field {
        kind: Choices,
        ..choice("levels", &["low_low", "low", "high", "high_high", "missing", "offline", "fault"])
    }
    .rare(),
    field("points", List).rare(),
    choice("starttls", &["true", "false"]).rare().only_for(&["email"]),
];

const WEBHOOK: &[Field] = &[URL, field("token", Secret)];

const MQTT: &[Field] = &[
    URL,
    field("username", Text),
    field("password", Secret),
    field("home_assistant", Switch),
    field("retain", Switch),
    field("on_change", Switch),
    field("deadband", Number).usual("0"),
    field("at_least_every", Time).usual("10m"),
    field("writable", SitePoints),
    choice("lang", &["en", "zh"]).usual("en"),
    field("client_id", Text).rare(),
];

const POSTGRES: &[Field] = &[URL, field("password", Secret)];

const RETENTION: &[Field] = &[
    field("raw", Time),
    field("rollups", Time),
    field("events", Time),
    field("archive_after", Time),
];

const USER: &[Field] = &[NAME, ROLE, field("password", Password).required()];

impl Section {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn fields(self) -> Vec<Field> {
        let mut fields = match self {
            Self::Site => SITE.to_vec(),
            Self::Bus => [BUS, LINE, BUS_RARE].concat(),
            Self::Device => {
                DEVICE.iter().copied().chain(LINE.iter().map(|one| one.rare())).collect()
            }
            Self::Group => GROUP.to_vec(),
            Self::Computed => [COMPUTED, LOOK].concat(),
            Self::Point => [LOOK, CHANNEL, ALARM].concat(),
            Self::Process => PROCESS.to_vec(),
            Self::Report => REPORT.to_vec(),
            Self::Notify => NOTIFY.to_vec(),
            Self::Webhook => WEBHOOK.to_vec(),
            Self::Mqtt => MQTT.to_vec(),
            Self::Postgres => POSTGRES.to_vec(),
            Self::Retention => RETENTION.to_vec(),
            Self::User => USER.to_vec(),
            Self::Token => vec![NAME, ROLE],
        };
        for field in &mut fields {
            field.needs_admin |= self.needs_admin();
        }
        fields
    }

    /// Retention does too, since it deletes history and the log of who changed what.
    pub fn needs_admin(self) -> bool {
        !matches!(
            self,
            Self::Bus
                | Self::Device
                | Self::Group
                | Self::Computed
                | Self::Point
                | Self::Process
                | Self::Report
        )
    }

    /// The lists that lead to one of its entries. A section of which there is only one has none.
    pub fn lists(self) -> &'static [&'static str] {
        match self {
            Self::Bus => &["bus"],
            Self::Device => &["bus", "device"],
            Self::Group => &["bus", "device", "group"],
            Self::Computed => &["computed"],
            Self::Process => &["process"],
            Self::Report => &["report"],
            Self::Notify => &["notify"],
            Self::User => &["user"],
            Self::Token => &["token"],
            _ => &[],
        }
    }
}
