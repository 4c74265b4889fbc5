use crate::file::Source;

pub(super) const PROFILES: [(&str, &str); 5] = [
    ("temp-transmitter", include_str!("../../profiles/temp-transmitter.toml")),
    ("flex4025", include_str!("../../profiles/flex4025.toml")),
    ("plr1100", include_str!("../../profiles/plr1100.toml")),
    ("plr1200", include_str!("../../profiles/plr1200.toml")),
    ("plr1400", include_str!("../../profiles/plr1400.toml")),
];

pub(super) fn source(name: &str) -> Option<Source> {
    let (name, text) = PROFILES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
    Some(Source::new(*name, *text))
}
