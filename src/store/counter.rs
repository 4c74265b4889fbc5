//! What a counter has counted when it falls. The store does not know a register's size, so it goes
//! by the digits.

use fieldhand_device::Decimal;

/// What must be added to `after - before` to give the increase. `None` if that overflows.
pub fn carry(before: Decimal, after: Decimal) -> Option<Decimal> {
    if after >= before || before <= Decimal::ZERO {
        return Some(Decimal::ZERO);
    }
    let scale = before.scale().max(after.scale());
    let digits =
        |number: Decimal| number.mantissa().checked_mul(10_i128.pow(scale - number.scale()));
    let (high, low) = (digits(before)?, digits(after)?);
    let wraps_at = |size: i128, share: i128| high < size && size - high + low <= size / share;
    let binary = [1 << 16, 1 << 32, 1 << 64].into_iter().find(|size| {
        let is_in_range = low >= 0 || high < size / 2 && low >= -size / 2;
        is_in_range && wraps_at(*size, 16)
    });
    let dial = 10_i128.checked_pow(high.ilog10() + 1);
    let dial = dial.filter(|size| *size >= 10_000 && low >= 0 && wraps_at(*size, 100));
    if let Some(size) = binary.or(dial) {
        return Decimal::try_from_i128_with_scale(size, scale).ok();
    }
    // A small dip is noise or a flow backwards. Taken for a reset, it would add the whole reading.
    let is_reset = low >= 0 && low < high - high / 10;
    Some(if is_reset { before } else { Decimal::ZERO })
}

#[test]
fn a_fall_is_a_wrap_a_reset_or_a_dip() {
    for [before, after, increase] in [
        ["10", "15", "5"],
        ["65530", "4", "10"],
        ["6553.0", "0.4", "1.0"],
        ["32760", "-32760", "16"],
        ["4294967290", "5", "11"],
        ["21474836.40", "-21474836.40", "0.16"],
        ["18446744073709551610", "4", "10"],
        ["999999.8", "0.3", "0.5"],
        ["50000", "3", "3"],
        ["70000", "0", "0"],
        ["99", "1", "1"],
        ["1000.1", "1000.0", "-0.1"],
        ["3", "-2", "-5"],
        ["-3", "-20", "-17"],
    ]
    .map(|row| row.map(|text| text.parse::<Decimal>().unwrap()))
    {
        assert_eq!(after - before + carry(before, after).unwrap(), increase, "{before} {after}");
    }
}
