//! Reads the text of a formula.

use std::sync::Arc;

use fieldhand_device::{Decimal, did_you_mean, parse_decimal};
use indexmap::IndexSet;

use super::{Formula, FormulaError, Operation, Step};
use crate::text::narrow;

const MAX_LENGTH: usize = 20_000;
const MAX_DEPTH: usize = 32;
const COMPARISON: u8 = 3;
const SIGN: u8 = 6;

/// Each with how tightly it binds. Where one begins another, the longer comes first.
const OPERATORS: [(&str, Operation, u8); 16] = [
    ("or", Operation::Or, 1),
    ("||", Operation::Or, 1),
    ("and", Operation::And, 2),
    ("&&", Operation::And, 2),
    ("<=", Operation::AtMost, COMPARISON),
    (">=", Operation::AtLeast, COMPARISON),
    ("==", Operation::Equal, COMPARISON),
    ("!=", Operation::Unequal, COMPARISON),
    ("<>", Operation::Unequal, COMPARISON),
    ("=", Operation::Equal, COMPARISON),
    ("<", Operation::Less, COMPARISON),
    (">", Operation::Greater, COMPARISON),
    ("+", Operation::Sum, 4),
    ("-", Operation::Subtract, 4),
    ("*", Operation::Multiply, 5),
    ("/", Operation::Divide, 5),
];

/// Each with the count of values that it takes, if that is fixed.
const FUNCTIONS: [(&str, Operation, Option<usize>); 7] = [
    ("min", Operation::Min, None),
    ("max", Operation::Max, None),
    ("mean", Operation::Mean, None),
    ("sum", Operation::Sum, None),
    ("abs", Operation::Abs, Some(1)),
    ("sqrt", Operation::Sqrt, Some(1)),
    ("if", Operation::If, Some(3)),
];

type Result<T> = std::result::Result<T, FormulaError>;
/// Whether an expression is true or false, rather than a number.
type IsCondition = bool;

struct Parser<'a, Find> {
    rest: &'a str,
    find: Find,
    steps: Vec<Step>,
    inputs: IndexSet<Arc<str>>,
    depth: usize,
    /// Within `if`, a decimal comma would give it a value too many, and so cannot go unnoticed.
    is_in_if: bool,
}

/// `text` with plain signs for those that a Chinese keyboard or a word processor gives.
fn plain(text: &str) -> String {
    let mut is_name = false;
    let mut plain = String::new();
    for c in text.chars() {
        let narrow = match c {
            '×' => '*',
            '÷' => '/',
            _ => narrow(c),
        };
        is_name &= narrow != '}';
        match narrow {
            _ if is_name => plain.push(c),
            '≤' => plain.push_str("<="),
            '≥' => plain.push_str(">="),
            '≠' => plain.push_str("!="),
            _ => plain.push(narrow.to_ascii_lowercase()),
        }
        is_name |= narrow == '{';
    }
    plain
}

impl Formula {
    /// `find` gives the points that a name or a glob stands for: at least one.
    pub fn parse(text: &str, find: impl FnMut(&str) -> Result<Vec<String>>) -> Result<Self> {
        if text.len() > MAX_LENGTH {
            let message = format!("a formula has at most {MAX_LENGTH} bytes");
            return Err(FormulaError::new(message, "split it into several computed points"));
        }
        let text = plain(text);
        // In a spreadsheet, a formula starts with this sign.
        let rest = text.trim_start().strip_prefix('=').unwrap_or(&text);
        let mut parser = Parser {
            rest,
            find,
            steps: Vec::new(),
            inputs: IndexSet::new(),
            depth: 0,
            is_in_if: false,
        };
        let is_condition = parser.choice()?;
        if !parser.rest.trim().is_empty() {
            return Err(parser.unexpected("put an operator, such as + or *, between two values"));
        }
        if parser.inputs.is_empty() {
            let help = "write a point in braces, as in {oven/ch0.value}";
            return Err(FormulaError::new("this formula uses no point", help));
        }
        Ok(Self { steps: parser.steps, inputs: parser.inputs.into_iter().collect(), is_condition })
    }
}

impl<'a, Find: FnMut(&str) -> Result<Vec<String>>> Parser<'a, Find> {
    fn unexpected(&self, help: &str) -> FormulaError {
        match self.rest.trim().chars().take(20).collect::<String>() {
            near if near.is_empty() => FormulaError::new("the formula ends too early", help),
            near => FormulaError::new(format!("the formula cannot be read at `{near}`"), help),
        }
    }

    fn word(&self) -> &'a str {
        let rest = self.rest.trim_start();
        &rest[..rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len())]
    }

    fn has(&self, sign: &str) -> bool {
        match sign.starts_with(char::is_alphabetic) {
            true => self.word() == sign,
            false => self.rest.trim_start().starts_with(sign),
        }
    }

    fn take(&mut self, sign: &str) -> bool {
        let has = self.has(sign);
        if has {
            self.rest = &self.rest.trim_start()[sign.len()..];
        }
        has
    }

    fn expect(&mut self, sign: &str) -> Result<()> {
        if self.take(sign) { Ok(()) } else { Err(self.unexpected(&format!("`{sign}` is missing"))) }
    }

    fn apply(&mut self, operation: Operation, count: usize) {
        self.steps.push(Step::Apply(operation, count));
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let message = format!("a formula is nested at most {MAX_DEPTH} deep");
            return Err(FormulaError::new(message, "split it into several computed points"));
        }
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// `a ? b : c`, or less.
    fn choice(&mut self) -> Result<IsCondition> {
        let is_condition = self.expression(0)?;
        if !self.take("?") {
            return Ok(is_condition);
        }
        let then = self.nested(Self::choice)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::choice)?;
        self.apply(Operation::If, 3);
        Ok(then && otherwise)
    }

    /// Takes the operators that bind more tightly than `floor`.
    fn expression(&mut self, floor: u8) -> Result<IsCondition> {
        let mut is_condition = self.value()?;
        let mut last = 0;
        while let Some(&(sign, operation, binding)) = OPERATORS.iter().find(|one| self.has(one.0))
            && binding > floor
        {
            if binding == COMPARISON && last == COMPARISON {
                return Err(self
                    .unexpected("join two comparisons with `and`, as in 2 < {a/b} and {a/b} < 8"));
            }
            self.take(sign);
            self.expression(binding)?;
            self.apply(operation, 2);
            is_condition = binding <= COMPARISON;
            last = binding;
        }
        Ok(is_condition)
    }

    fn value(&mut self) -> Result<IsCondition> {
        if self.take("not") || self.take("!") {
            self.nested(|own| own.expression(COMPARISON - 1))?;
            self.apply(Operation::Not, 1);
            return Ok(true);
        }
        if self.take("-") {
            self.nested(|own| own.expression(SIGN))?;
            self.apply(Operation::Negate, 1);
        } else if self.take("+") {
            self.nested(|own| own.expression(SIGN))?;
        } else if self.take("(") {
            let is_condition = self.nested(Self::choice)?;
            return self.expect(")").map(|()| is_condition);
        } else if self.has("{") {
            if self.points()? > 1 {
                let help = "put it alone into min, max, mean or sum, or name one point";
                return Err(FormulaError::new(
                    "a name in this formula matches several points",
                    help,
                ));
            }
        } else if self.word().starts_with(char::is_alphabetic) {
            return self.named();
        } else {
            self.number()?;
        }
        Ok(false)
    }

    /// Tells how many points it was.
    fn points(&mut self) -> Result<usize> {
        self.take("{");
        let (name, rest) =
            self.rest.split_once('}').ok_or_else(|| self.unexpected("`}` is missing"))?;
        self.rest = rest;
        let found = (self.find)(name.trim())?;
        for point in &found {
            self.steps.push(Step::Input(self.inputs.insert_full(point.as_str().into()).0));
        }
        Ok(found.len())
    }

    fn number(&mut self) -> Result<()> {
        let rest = self.rest.trim_start();
        let mut previous = ' ';
        let is_past = |c: char| {
            let is_sign = std::mem::replace(&mut previous, c) == 'e' && "+-".contains(c);
            !(c.is_ascii_digit() || ".e".contains(c) || is_sign)
        };
        let (digits, rest) = rest.split_at(rest.find(is_past).unwrap_or(rest.len()));
        let number = parse_decimal(digits)
            .ok_or_else(|| self.unexpected("give a number, a function, or a point in braces"))?;
        if let Some(after) = rest.strip_prefix(',').filter(|_| !self.is_in_if)
            && after.starts_with(|c: char| c.is_ascii_digit())
        {
            let places = after.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
            return Err(FormulaError::new(
                format!("`{digits},{places}` could be one number or two"),
                format!("write `{digits}.{places}`, or put a space after the comma"),
            ));
        }
        self.rest = rest;
        self.steps.push(Step::Number(number));
        Ok(())
    }

    /// A function, or a truth value.
    fn named(&mut self) -> Result<IsCondition> {
        let name = self.word();
        self.take(name);
        if let "true" | "false" = name {
            self.steps.push(Step::Number(Decimal::from(u8::from(name == "true"))));
            return Ok(true);
        }
        if !self.take("(") {
            let help = "write a point in braces, as in {oven/ch0.value}";
            return Err(FormulaError::new(format!("`{name}` is not known in a formula"), help));
        }
        let Some(&(_, operation, takes)) = FUNCTIONS.iter().find(|one| one.0 == name) else {
            let help = match did_you_mean(name, FUNCTIONS.iter().map(|one| one.0)) {
                help if help.is_empty() => {
                    "there are min, max, mean, sum, abs, sqrt and if".to_owned()
                }
                help => help,
            };
            return Err(FormulaError::new(format!("there is no function `{name}`"), help));
        };
        let outer = std::mem::replace(&mut self.is_in_if, operation == Operation::If);
        let mut values = Vec::new();
        while values.is_empty() || self.take(",") {
            let after = self.rest.split_once('}').unwrap_or_default().1.trim_start();
            if takes.is_none() && self.has("{") && after.starts_with([',', ')']) {
                values.extend(std::iter::repeat_n(false, self.points()?));
            } else {
                values.push(self.nested(Self::choice)?);
            }
        }
        self.is_in_if = outer;
        self.expect(")")?;
        if let Some(takes) = takes.filter(|takes| *takes != values.len()) {
            let message = format!("`{name}` is given {} values, and takes {takes}", values.len());
            return Err(FormulaError::new(
                message,
                "commas separate values; the decimal point is `.`",
            ));
        }
        self.apply(operation, values.len());
        Ok(operation == Operation::If && values[1] && values[2])
    }
}
