//! The profile loader, and all that can be done with a profile that it accepts.
#![no_main]

use std::sync::Arc;

use fieldhand_device::file::Source;
use fieldhand_device::{Profile, ReadPlan, WritePlan};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(profile) =
        Profile::load(Source::new("fuzz.toml", text), &[], &|_, _| Err(String::new()))
    else {
        return;
    };
    let points = &profile.points()[..profile.points().len().min(20)];
    let (defaults, mut noise) = (profile.default_memory(), profile.default_memory());
    let mut words = text.bytes().rev().cycle().map(|byte| u16::from(byte).wrapping_mul(0x0409));
    for span in points.iter().filter_map(|point| point.request_span()) {
        noise.get_mut(span).unwrap().fill_with(|| words.next().unwrap());
    }
    let readable: Vec<_> = points.iter().filter(|point| point.is_readable()).cloned().collect();
    for request in ReadPlan::new(&profile, &readable).requests() {
        assert!(request.span().count() <= profile.rules().max_read(request.span().table()));
    }
    for (point, memory) in points.iter().flat_map(|point| [(point, &defaults), (point, &noise)]) {
        let _ = (
            point.describe_type(),
            point.describe_values(),
            point.unit(memory),
            point.holds_valid_value(memory),
        );
        let Ok(Some(value)) = point.decode(memory) else { continue };
        point.store_nearest(Some(&value), &mut defaults.clone());
        if let Ok(assignments) = profile.assignments(&[format!("{}={value}", point.name())]) {
            WritePlan::new(&profile, &assignments, memory).ok();
        }
    }
    fieldhand_sim::Rack::default().add(Arc::new(profile), 1).ok();
});
