//! Where the CSV and the page go, checked before the long work.

use std::io::{self, Write};
use std::path::Path;

use fairtop_io::{Failure, Output};

use crate::CommandError;
use crate::console::Console;

pub(crate) struct Destinations {
    csv: Option<Output>,
    page: Option<Output>,
    /// The CSV takes the place of the result on standard output.
    pub(crate) prints_csv: bool,
}

impl Destinations {
    pub(crate) fn prepare(
        inputs: &[&Path],
        csv: Option<&Path>,
        page: Option<&Path>,
        console: &Console,
    ) -> Result<Self, CommandError> {
        let prints_csv = csv.is_some_and(|path| path == "-");
        if (prints_csv && console.json) || page.is_some_and(|path| path == "-") {
            return Err(CommandError::new("standard output can take only one result; name a file for -o or --report"));
        }
        let prepare = |path: Option<&Path>, other: Option<&Path>| {
            path.map(|path| Output::prepare(path, inputs.iter().copied().chain(other))).transpose()
        };
        let csv = if prints_csv { None } else { csv };
        Ok(Self { csv: prepare(csv, page)?, page: prepare(page, csv)?, prints_csv })
    }

    /// Tries both files, even if the first fails. A reader that has gone away is no error.
    pub(crate) fn write(
        &self,
        console: &Console,
        csv: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        page: impl FnOnce() -> String,
    ) -> Result<(), CommandError> {
        console.protect();
        let written = [
            self.csv.as_ref().map(|file| file.write(csv)),
            self.page.as_ref().map(|file| file.write(|out| out.write_all(page().as_bytes()))),
        ];
        for result in written.into_iter().flatten() {
            match result.map_err(Failure::from) {
                Err(Failure::Os { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => {}
                other => other?,
            }
        }
        Ok(())
    }
}
