#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    for (part, content) in ["kind=a%2Fb", "kind="].into_iter().zip(data.splitn(2, |&byte| byte == b'~')) {
        std::fs::create_dir(folder.path().join(part)).unwrap();
        std::fs::write(folder.path().join(part).join("part-0"), content).unwrap();
    }
    _ = fairtop_io::Layout::new().two_mode(data.len().is_multiple_of(2)).load(folder.path(), None);
});
