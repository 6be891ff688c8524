//! The `fairtop` command as a function, for the binary and for the Python package.

mod args;
mod commands;
mod console;
mod destinations;
mod generate;
mod text;

use std::ffi::OsString;

use args::{Cli, Command, Invocation};
use clap::Parser;
use commands::Session;
use console::Console;
use fairtop_request::Answer;

/// Carries out a request on Spark. It gets the options as one JSON object, and gives the answer or a message.
#[doc(hidden)]
pub type Cluster<'a> = dyn Fn(&str) -> Result<Answer, String> + 'a;

/// Bad usage or input, as a message for the user.
struct CommandError(String);

impl<E: Into<fairtop_io::Failure>> From<E> for CommandError {
    fn from(error: E) -> Self {
        Self(error.into().message().to_string())
    }
}

/// Runs the command line `arguments`, of which the first is the program's name. It takes over the
/// process's Ctrl-C and panic reports.
///
/// Returns the exit status: 0 done, 1 the target is not reached or not met, 2 bad usage or input.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let advice = "--spark needs the command that pip installs: pip install \"fairtop[spark]\"";
    run_with(arguments, &|_| Err(advice.into()))
}

/// Like [`run`], with a `cluster` for `--spark`. It is called on this thread, and handles Ctrl-C itself.
#[doc(hidden)]
pub fn run_with(arguments: impl IntoIterator<Item = impl Into<OsString>>, cluster: &Cluster<'_>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(error) => {
            _ = error.print();
            return if error.use_stderr() { 2 } else { 0 };
        }
    };
    // A decoder's panic on a damaged file becomes an error about that file, and needs no second report.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !fairtop_io::is_decoding() {
            report(panic);
        }
    }));

    let console = Console::new(cli.json, cli.quiet);
    let provenance = fairtop_report::Provenance::new(shell_words(&arguments));
    match execute(cli, &console, provenance, cluster) {
        Ok(met) => u8::from(!met),
        Err(CommandError(message)) => {
            console.error(&message);
            if console.monitor.is_interrupted() { 130 } else { 2 }
        }
    }
}

/// Says whether the target is met.
fn execute(
    cli: Cli,
    console: &Console,
    provenance: fairtop_report::Provenance,
    cluster: &Cluster<'_>,
) -> Result<bool, CommandError> {
    let invocation: Invocation = match cli.command {
        Command::Audit(args) => args.into(),
        Command::Design(args) => args.into(),
        Command::Verify(args) => args.into(),
        Command::Rank(args) => args.into(),
        Command::Compare(args) => args.into(),
        Command::Sweep(args) => args.into(),
        Command::Generate(args) => {
            console.take_ctrl_c();
            return generate::run(&args, console).map(|()| true);
        }
    };
    if let Some(master) = &invocation.spark {
        return Session::new(&invocation, console, provenance)?.run_on(cluster, master);
    }
    console.take_ctrl_c();
    let session = Session::new(&invocation, console, provenance)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from)).build();
    pool.map_err(|error| CommandError(error.to_string()))?.install(|| session.run_here())
}

/// The command line, quoted for a POSIX shell.
fn shell_words(arguments: &[OsString]) -> String {
    let quoted = arguments.iter().skip(1).map(|argument| argument.to_string_lossy()).map(|word| {
        let plain = !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_./=%,:+@".contains(c));
        if plain { word.into_owned() } else { format!("'{}'", word.replace('\'', "'\\''")) }
    });
    ["fairtop".to_owned()].into_iter().chain(quoted).collect::<Vec<_>>().join(" ")
}
