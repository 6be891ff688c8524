//! Zip archives: a workbook, or one file that is unpacked.

use std::io::{Cursor, Read};

use crate::decoder::guarded;
use crate::failure::{Failure, Result};
use crate::limits;

pub(super) fn is_zip(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3 | 5, 4 | 6, ..])
}

/// The only file of an archive, or `None` for a workbook.
pub(super) fn unpacked(file: &str, bytes: &[u8]) -> Result<Option<Vec<u8>>> {
    let mut archive = guarded(file, "zip or xlsx", || zip::ZipArchive::new(Cursor::new(bytes)))?;
    // macOS adds files of its own to an archive.
    let is_content = |name: &String| {
        !name.ends_with('/') && !name.split('/').any(|part| part.starts_with('.') || part == "__MACOSX")
    };
    let names: Vec<String> = archive.file_names().flatten().map(String::from).filter(is_content).collect();
    let has = |wanted: &str| names.iter().any(|name| name == wanted);
    let refusal = match &names[..] {
        _ if has("xl/workbook.xml") => None,
        _ if has("xl/workbook.bin") || has("content.xml") => Some("it is a workbook of another kind than xlsx; save it as xlsx or CSV".into()),
        [] => Some("it is a zip archive without any file".into()),
        _ if names.iter().all(|name| name.ends_with(".npy")) => Some(
            "it is an .npz file of NumPy or SciPy, which is not read; in Python, give fairtop scipy.sparse.load_npz(path), \
            or an array of numpy.load(path)".into(),
        ),
        [_] => None,
        [first, second, ..] => Some(format!("it is a zip archive of {} files, such as {first:?} and {second:?}; unpack it, and name one", names.len())),
    };
    refusal.map_or(Ok(()), |refusal: String| Err(Failure::about(file, refusal)))?;

    // The sizes that an archive declares cannot be trusted, so its parts are measured.
    let is_workbook = has("xl/workbook.xml");
    let (mut content, mut expanded, mut buffer) = (Vec::new(), 0, vec![0; 1 << 16]);
    for at in 0..archive.len() {
        let mut part = guarded(file, "zip or xlsx", || archive.by_index(at))?;
        let is_kept = !is_workbook && part.name().is_ok_and(|name| name == names[0]);
        while let count @ 1.. = guarded(file, "zip or xlsx", || part.read(&mut buffer))? {
            expanded += count as u64;
            limits::check_expansion(bytes.len() as u64, expanded).map_err(|message| Failure::about(file, message))?;
            if is_kept {
                fairtop::memory::reserve(&mut content, count);
                content.extend_from_slice(&buffer[..count]);
            }
        }
    }
    Ok((!is_workbook).then_some(content))
}
