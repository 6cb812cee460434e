//! What became of each model.

use serde::{Deserialize, Serialize};

/// What became of one model of a batch. As JSON, it is a line of `--report`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelReport {
    /// Its path.
    pub file: String,
    /// What `{name}` stands for.
    pub name: String,
    /// How it ended.
    pub status: ModelStatus,
    /// From its start to its end. Other models are worked on meanwhile.
    pub seconds: f64,
    /// What was passed over or had to be assumed.
    pub warnings: Vec<String>,
    /// Why it failed.
    pub error: Option<String>,
}

/// How the work on a model ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ModelStatus {
    /// Its files have been written.
    Done,
    /// They were all there already.
    Kept,
    /// It is broken or too large, or its files could not be written.
    Failed,
}
