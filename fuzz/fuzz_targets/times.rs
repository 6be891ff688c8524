#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let layout = fairtop_io::Layout::new().time_column(Some("3".into())).span("2018".parse().ok(), None);
    fairtop_fuzz::read_with(&layout.latest_times(true), data, None);
});
