//! The library's errors, as Python's exceptions.

use pyo3::{PyErr, import_exception};
use std::fmt::Display;

import_exception!(umbray._errors, Error);
import_exception!(umbray._errors, ArgumentError);

pub fn raised(error: umbray::Error) -> PyErr {
    match error {
        umbray::Error::Setting(message) | umbray::Error::NotInScene(message) => ArgumentError::new_err(message),
        other => Error::new_err(other.to_string()),
    }
}

/// Says what is wrong with the argument `name`.
pub fn wrong(name: &str, cause: impl Display) -> umbray::Error {
    umbray::Error::Setting(format!("{name}: {cause}"))
}
