//! The library's errors as Python exceptions.

use std::io;

use pyo3::{PyErr, import_exception};
use quasileap::{Error, ErrorKind};

import_exception!(quasileap._errors, DataError);
import_exception!(quasileap._errors, ModelError);
import_exception!(quasileap._errors, RunError);
import_exception!(quasileap._errors, UsageError);

pub fn raise(error: Error) -> PyErr {
    let message = error.to_string();
    match (error.kind(), error.io_kind()) {
        (_, Some(kind)) => io::Error::new(kind, message).into(),
        (ErrorKind::Usage, _) => UsageError::new_err(message),
        (ErrorKind::Model, _) => ModelError::new_err(message),
        (ErrorKind::Data, _) => DataError::new_err(message),
        _ => RunError::new_err(message),
    }
}
