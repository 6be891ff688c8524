#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fairtop_fuzz::read(&[b"PK\x03\x04", data].concat(), None, None));
