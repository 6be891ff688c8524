//! The `fairtop` command as a function, for the binary and for the Python package.

mod args;
mod commands;
mod console;
mod destinations;
mod generate;
mod shell;
mod text;

use std::ffi::OsString;

use args::Invocation;
use commands::Session;
use console::Console;
use fairtop::FaultKind;
use fairtop_io::Failure;
use fairtop_request::{Answer, Request};

/// Carries out a request on Spark. It gets the options as one JSON object, and gives the answer or a message.
#[doc(hidden)]
pub type Cluster<'a> = dyn Fn(&str) -> Result<Answer, String> + 'a;

/// The exit status of bad usage or input.
const BAD_INPUT: u8 = 2;
/// The exit status of an internal error, as in BSD's `sysexits.h`.
const INTERNAL: u8 = 70;
const INTERRUPTED: u8 = 130;

/// Why a command failed: a message for the user, and the exit status.
struct CommandError {
    message: String,
    status: u8,
}

impl CommandError {
    fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), status: BAD_INPUT }
    }
}

impl<E: Into<Failure>> From<E> for CommandError {
    fn from(error: E) -> Self {
        let failure = error.into();
        let is_internal = matches!(&failure, Failure::Library(fault) if fault.kind == FaultKind::Internal);
        Self { message: failure.message().to_string(), status: if is_internal { INTERNAL } else { BAD_INPUT } }
    }
}

/// Runs the command line `arguments`, of which the first is the program's name. It takes over the
/// process's Ctrl-C and panic reports.
///
/// Returns the exit status: 0 done, 1 the target is not reached or not met, 2 bad usage or input, 70 an
/// internal error, 130 Ctrl-C before there was a result.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let advice = "--spark needs the command that pip installs: pip install \"fairtop[spark]\"";
    run_with(arguments, &|_| Err(advice.into()))
}

/// Like [`run`], with a `cluster` for `--spark`. It is called on this thread, and handles Ctrl-C itself.
#[doc(hidden)]
pub fn run_with(arguments: impl IntoIterator<Item = impl Into<OsString>>, cluster: &Cluster<'_>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let parsed = args::command().try_get_matches_from(&arguments).and_then(|matches| args::parse(&matches));
    let (invocation, request) = match parsed {
        Ok(parsed) => parsed,
        Err(error) => {
            _ = error.print();
            return if error.use_stderr() { BAD_INPUT } else { 0 };
        }
    };
    // A decoder's panic on a damaged file becomes an error about that file, and needs no second report.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !fairtop_io::is_decoding() {
            report(panic);
        }
    }));

    fairtop::memory::Allocator::exit_when_exhausted(BAD_INPUT);
    let console = Console::new(request.delivery.json, request.delivery.quiet);
    let provenance = fairtop_report::Provenance::new(shell_words(&arguments)).title(request.delivery.title.clone());
    match execute(invocation, &request, &console, provenance, cluster) {
        Ok(met) => u8::from(!met),
        Err(CommandError { message, status }) => {
            console.error(&message);
            if fairtop::memory::guarded(|| console.monitor.is_interrupted()) == Ok(true) { INTERRUPTED } else { status }
        }
    }
}

/// Says whether the target is met.
fn execute(
    invocation: Invocation,
    request: &Request,
    console: &Console,
    provenance: fairtop_report::Provenance,
    cluster: &Cluster<'_>,
) -> Result<bool, CommandError> {
    let edges = match invocation {
        Invocation::OnGraph(edges) => edges,
        Invocation::ShellSupport(support) => return support.run(console).map(|()| true),
        Invocation::Generate(args) => {
            console.take_ctrl_c();
            return fairtop::memory::guarded(|| generate::run(&args, console))?.map(|()| true);
        }
    };
    if request.places.spark.is_some() {
        return Session::new(edges.as_deref(), request, console, provenance)?.run_on(cluster);
    }
    console.take_ctrl_c();
    let session = Session::new(edges.as_deref(), request, console, provenance)?;
    fairtop::memory::on_threads(request.delivery.threads.unwrap_or(0), || session.run_here())?
}

/// The command line, quoted for a POSIX shell.
fn shell_words(arguments: &[OsString]) -> String {
    let quoted = arguments.iter().skip(1).map(|argument| argument.to_string_lossy()).map(|word| {
        let plain = !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_./=%,:+@".contains(c));
        if plain { word.into_owned() } else { format!("'{}'", word.replace('\'', "'\\''")) }
    });
    ["fairtop".to_owned()].into_iter().chain(quoted).collect::<Vec<_>>().join(" ")
}
