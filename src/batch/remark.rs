//! What is added to a sealed batch. These types are stored, so a new field needs a default.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{BatchError, Details, Field, Result, clean_text};
use crate::model::Time;
use crate::model::event::BatchChange;
use crate::site::services::{Account, Role};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Remark {
    pub time: i64,
    /// For a decision, the name of the user whose password was given.
    pub by: String,
    pub comment: String,
    pub kind: RemarkKind,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RemarkKind {
    Review(Decision),
    Correction { field: Field, old: Option<String>, new: Option<String> },
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub enum Decision {
    Released,
    Rejected,
}

impl Details {
    pub(super) fn corrected_by(&self, remarks: &[Remark]) -> Self {
        let mut details = self.clone();
        remarks.iter().for_each(|remark| remark.apply(&mut details));
        details
    }
}

impl Remark {
    fn new(by: String, comment: &str, kind: RemarkKind) -> Result<Self> {
        let comment = clean_text(comment)?.ok_or(BatchError::NoComment)?;
        Ok(Self { time: Time::now().millis(), by, comment, kind })
    }

    /// The caller has checked the `user`'s password.
    pub fn review(user: &Account, decision: Decision, comment: &str) -> Result<Self> {
        match user.role {
            Role::Viewer => Err(BatchError::Viewer),
            _ => Self::new(user.name.clone(), comment, RemarkKind::Review(decision)),
        }
    }

    /// Of one of the `present` details.
    pub fn correction(
        mut present: Details,
        field: Field,
        new: &str,
        by: String,
        comment: &str,
    ) -> Result<Self> {
        match (present.field(field).take(), clean_text(new)?) {
            (old, new) if old == new => Err(BatchError::NoChange),
            (old, new) => Self::new(by, comment, RemarkKind::Correction { field, old, new }),
        }
    }

    pub fn decision(&self) -> Option<Decision> {
        if let RemarkKind::Review(decision) = self.kind { Some(decision) } else { None }
    }

    /// For the log of events.
    pub fn change(&self) -> BatchChange {
        let Self { by, comment, kind, .. } = self.clone();
        match kind {
            RemarkKind::Review(Decision::Released) => BatchChange::Released { by, comment },
            RemarkKind::Review(Decision::Rejected) => BatchChange::Rejected { by, comment },
            RemarkKind::Correction { field, old, new } => {
                BatchChange::Corrected { field: field.into(), old, new, by, comment }
            }
        }
    }

    pub fn old_text(&self) -> Option<String> {
        if let RemarkKind::Correction { old, .. } = &self.kind { old.clone() } else { None }
    }

    pub fn apply(&self, details: &mut Details) {
        if let RemarkKind::Correction { field, new, .. } = &self.kind {
            details.field(*field).clone_from(new);
        }
    }
}
