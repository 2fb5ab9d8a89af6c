//! What goes wrong in a lab, in words for the user.

use std::fmt::Display;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("interrupted")]
    Interrupted,
    #[error("{0}")]
    Failed(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(message: impl Display) -> Self {
        Self::Failed(message.to_string())
    }
}

/// Says what was being attempted when a lower layer failed.
pub trait Context<T> {
    fn cannot(self, attempt: impl Display) -> Result<T>;
}

impl<T, E: Display> Context<T> for std::result::Result<T, E> {
    fn cannot(self, attempt: impl Display) -> Result<T> {
        self.map_err(|cause| Error::Failed(format!("cannot {attempt}: {cause}")))
    }
}
