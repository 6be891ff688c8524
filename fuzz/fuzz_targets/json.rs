#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    fairtop_fuzz::read_as(if data.len().is_multiple_of(3) { "[" } else { "{\"" }, data);
    fairtop_fuzz::read(b"a b\n", Some(data), None);
});
