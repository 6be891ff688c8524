//! Completions and man pages. Both are made from the same definition as the help.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Subcommand;
use fairtop_io::Output;

use crate::{CommandError, args};

#[derive(Subcommand)]
pub(crate) enum ShellSupport {
    /// Print the completions for a shell
    #[command(after_help = "Example: fairtop completions bash > ~/.local/share/bash-completion/completions/fairtop")]
    Completions { shell: clap_complete::Shell },
    /// Write the man pages: fairtop.1, and one for each command
    #[command(after_help = "Example: fairtop man ~/.local/share/man/man1")]
    Man {
        #[arg(value_hint = clap::ValueHint::DirPath)]
        folder: PathBuf,
    },
}

impl ShellSupport {
    pub(crate) fn run(&self, console: &crate::Console) -> Result<(), CommandError> {
        let mut command = args::command().disable_help_subcommand(true);
        match self {
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut command, "fairtop", &mut script);
                console.show_verbatim(|out: &mut dyn Write| out.write_all(&script))
            }
            Self::Man { folder } => {
                std::fs::create_dir_all(folder)
                    .map_err(|error| CommandError::new(format!("{}: {error}", folder.display())))?;
                command.build();
                write_pages(&command, folder)
            }
        }
    }
}

fn write_pages(command: &clap::Command, folder: &Path) -> Result<(), CommandError> {
    let page = clap_mangen::Man::new(command.clone()).source(format!("fairtop {}", fairtop::VERSION));
    Output::prepare(&folder.join(page.get_filename()), [])?.write(|out| page.render(out))?;
    command.get_subcommands().try_for_each(|subcommand| write_pages(subcommand, folder))
}
