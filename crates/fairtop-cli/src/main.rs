//! The `fairtop` command.

#[global_allocator]
static ALLOCATOR: fairtop::memory::Allocator = fairtop::memory::Allocator;

fn main() -> std::process::ExitCode {
    fairtop_cli::run(std::env::args_os()).into()
}
