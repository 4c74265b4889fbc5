//! The enums of other parts that are values of flags.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use strum::VariantArray;

use crate::batch::Field;
use crate::catalog::import::{Factors, Ranges, Strings};
use crate::model::{Paper, Period};
use crate::report::Statistic;
use crate::site::services::Role;
use crate::text::Language;

macro_rules! by_name {
    ($($choice:ty),*) => {$(
        impl ValueEnum for $choice {
            fn value_variants<'a>() -> &'a [Self] {
                Self::VARIANTS
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                Some(PossibleValue::new(<&str>::from(self)))
            }
        }
    )*};
}

by_name!(Factors, Strings, Ranges, Statistic, Paper, Period, Field);

impl ValueEnum for Language {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::English, Self::Chinese]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::English => PossibleValue::new("en").help("English"),
            Self::Chinese => {
                PossibleValue::new("zh").aliases(["zh-CN", "zh_CN"]).help("Simplified Chinese")
            }
        })
    }
}

impl ValueEnum for Role {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Viewer, Self::Operator, Self::Admin]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(<&str>::from(self)).help(match self {
            Self::Viewer => "May only look",
            Self::Operator => "Also write, acknowledge, and edit devices, channels and limits",
            Self::Admin => "Also edit links, notifications, outlets, retention and users",
        }))
    }
}
