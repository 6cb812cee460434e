//! What the program prints.

use std::io::Write;
use std::sync::OnceLock;
use umbray::Error;

pub static AFTERWORD: OnceLock<String> = OnceLock::new();

/// Leaves advice that is to follow the error with which the program ends.
pub fn afterword(advice: String) {
    AFTERWORD.get_or_init(|| advice);
}

/// Writes a line to standard error. If that is closed there is nobody to tell.
pub fn tell(kind: &str, message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{kind}: {}", printable(&message.to_string()));
}

/// Names come from scene files, and must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() }).collect()
}

/// Writes to standard output. A reader that has gone away, like `head`, is no failure.
pub fn print(text: &str) -> umbray::Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::write("standard output", cause)),
        _ => Ok(()),
    }
}
