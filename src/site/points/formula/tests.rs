use super::*;

/// Each name is its own value, and `*` stands for 1, 2 and 6.
fn parse(text: &str) -> Result<Formula, FormulaError> {
    Formula::parse(text, |name| {
        Ok(if name == "*" {
            ["1", "2", "6"].map(str::to_owned).into()
        } else {
            vec![name.to_owned()]
        })
    })
}

fn result(text: &str) -> String {
    let formula = match parse(text) {
        Ok(formula) => formula,
        Err(error) => return format!("{}; {}", error.message, error.help),
    };
    let values = formula.inputs().iter().map(|name| name.parse().unwrap_or_default());
    match formula.calculate(&Vec::from_iter(values)) {
        Ok(value) if formula.is_condition() => (value == Decimal::ONE).to_string(),
        Ok(value) => value.to_string(),
        Err(cause) => cause.to_string(),
    }
}

#[test]
fn formulas_calculate_as_on_paper() {
    for (text, expected) in [
        ("{0.1} + {0.2}", "0.3"),
        ("{999999999.999} + {0.002}", "1000000000.001"),
        ("{10} - 3 - 2", "5"),
        ("{2} + 3 * 4", "14"),
        ("({2} + 3) * -4", "-20"),
        ("{8} / 2 / 2", "2"),
        ("{1} / 3", "0.3333333333"),
        ("{1} / 3 * 3", "1"),
        ("-{2} - -1e-1", "-1.9"),
        ("-{0}", "0"),
        ("min({*}) + max({*}, 7) * mean({*}) + sum({*})", "31"),
        ("MAX({1} + 1, 0)", "2"),
        ("if({1}>0,1,0)", "1"),
        ("abs(-{2.5})", "2.5"),
        ("sqrt({2})", "1.414213562"),
        ("sqrt({6.25}) == 2.5", "true"),
        ("{3} > 2 and not {3} >= 4", "true"),
        ("{1} < 0 or {1} != 1 && true", "false"),
        ("({3} > 2) + ({3} > 1)", "2"),
        ("if({0} > 0, 1 / {0}, -1)", "-1"),
        ("{0} != 0 and 1 / {0} > 2", "false"),
        ("{5} > 9 ? 1 : {5} > 4 ? 2 : 3", "2"),
        ("＝ｍａｘ（｛4｝，2）×3 ≥ 12", "true"),
        ("1 / {0}", "the formula divides by zero"),
        ("if(1 / {0}, 1, 2)", "the formula divides by zero"),
        ("sqrt(-{1})", "the formula takes the root of a negative number"),
        ("{2} * 1e20 * 1e20", "the number is too large to calculate with"),
    ] {
        assert_eq!(result(text), expected, "{text}");
    }
}

#[test]
fn a_mistake_is_named() {
    for (text, words) in [
        ("", "ends too early"),
        ("{1} +", "ends too early"),
        ("{1} {2}", "at `{2}`"),
        ("{1} * 1,5", "write `1.5`"),
        ("max({1}, 0,5)", "`0,5` could be one number or two"),
        ("if({1}, min({1} * 0,5), 1)", "`0,5` could be"),
        ("if({1}, 0,5, 1)", "given 4 values"),
        ("({1}", "`)` is missing"),
        ("{1", "`}` is missing"),
        ("1 + 1", "uses no point"),
        ("oven/ch0 + 1", "in braces"),
        ("sqr({1})", "did you mean `sqrt`"),
        ("abs({1}, 2)", "given 2 values, and takes 1"),
        ("{*} + 1", "matches several points"),
        ("max({*} + 1)", "matches several points"),
        ("1 < {2} < 3", "join two comparisons"),
        (&"(".repeat(1000), "at most 32 deep"),
        (&"-".repeat(1000), "at most 32 deep"),
        (&"{1}+".repeat(9000), "at most 20000 bytes"),
    ] {
        assert!(result(text).contains(words), "{text}: {}", result(text));
    }
}

#[test]
fn no_text_makes_it_panic() {
    let parts = "{1} {0} {*} ( ) , + - * / < == ? : and not if( min( sqrt( 1e27 . e { } 温 true";
    let parts = Vec::from_iter(parts.split(' '));
    let mut random = fastrand::Rng::with_seed(7);
    let mut sound = 0;
    for _ in 0..30_000 {
        let count = random.usize(1..9);
        let text = String::from_iter((0..count).map(|_| parts[random.usize(..parts.len())]));
        sound += usize::from(parse(&text).is_ok());
        result(&text);
    }
    assert!(sound > 100, "{sound}");
}
