#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (members, by) = [("1", None), ("2", None), ("1,2,3", None), ("2", Some("1"))][data.len() % 4];
    let layout = fairtop_io::Layout::new().members(members.split(',').map(Into::into), by.map(Into::into));
    fairtop_fuzz::read_with(&layout.max_members(Some(20)), data, None);
});
