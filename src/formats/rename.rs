//! Giving a finished file its name.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Duration;
use tempfile::NamedTempFile;

/// The pause doubles each time, so these take two seconds in all.
const RETRIES: u32 = 10;
const FIRST_PAUSE: Duration = Duration::from_millis(2);

/// Renames `partial` to `path`. If that fails, `partial` is removed.
pub(super) fn persist(partial: NamedTempFile, path: &Path) -> io::Result<()> {
    retry(partial, is_held_open, |partial| {
        partial.persist(path).map(drop).map_err(|failure| (failure.file, failure.error))
    })
}

/// Like [`persist`], and returns only once the contents and the name would outlast a power cut.
pub(super) fn persist_durably(partial: NamedTempFile, path: &Path) -> io::Result<()> {
    // It is opened by name, since another program may have written it.
    File::options().write(true).open(partial.path())?.sync_all()?;
    persist(partial, path)?;
    // Windows cannot open a folder, and some network file systems cannot sync one.
    let Ok(folder) = File::open(path.with_file_name(".")) else { return Ok(()) };
    match folder.sync_all() {
        Err(cause) if matches!(cause.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => Ok(()),
        other => other,
    }
}

/// On Windows a virus scanner, an indexer or a viewer blocks a rename for as long as it has either file open.
fn is_held_open(cause: &io::Error) -> bool {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const LOCK_VIOLATION: i32 = 33;
    cfg!(windows) && matches!(cause.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION | LOCK_VIOLATION))
}

/// An `attempt` that fails hands `file` back.
fn retry<T>(
    mut file: T,
    is_transient: impl Fn(&io::Error) -> bool,
    mut attempt: impl FnMut(T) -> Result<(), (T, io::Error)>,
) -> io::Result<()> {
    for round in 0..RETRIES {
        match attempt(file) {
            Err((returned, cause)) if is_transient(&cause) => file = returned,
            outcome => return outcome.map_err(|(_, cause)| cause),
        }
        std::thread::sleep(FIRST_PAUSE * (1 << round));
    }
    attempt(file).map_err(|(_, cause)| cause)
}

#[cfg(test)]
mod tests {
    use super::*;
    use io::ErrorKind::{NotFound, ResourceBusy};

    /// Whether a rename that fails so many times succeeds, and after how many attempts.
    fn outcome(failures: u32, kind: io::ErrorKind) -> (bool, u32) {
        let mut attempts = 0;
        let attempt = |()| {
            attempts += 1;
            if attempts > failures { Ok(()) } else { Err(((), kind.into())) }
        };
        (retry((), |cause| cause.kind() == ResourceBusy, attempt).is_ok(), attempts)
    }

    #[test]
    fn only_a_transient_failure_is_retried_and_not_for_ever() {
        assert_eq!(outcome(3, ResourceBusy), (true, 4));
        assert_eq!(outcome(3, NotFound), (false, 1));
        assert_eq!(outcome(u32::MAX, ResourceBusy), (false, RETRIES + 1));
    }
}
