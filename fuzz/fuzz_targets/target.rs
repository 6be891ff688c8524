#![no_main]

use fairtop::{Alpha, Goal, Groups, Target, Vary};

libfuzzer_sys::fuzz_target!(|text: &str| {
    _ = (text.parse::<Alpha>(), text.parse::<Vary>());
    if let Ok(target) = text.parse::<Target>() {
        let groups = Groups::from_codes(&["a", "b"], (0..30).map(|node| (node < 20).then_some(node % 2))).unwrap();
        _ = Goal::new(1 + text.len() % 12, target.with_tolerance(text.contains("5").then_some(0.01))).validate(&groups);
    }
});
