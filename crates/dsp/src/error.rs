/// What can go wrong with a signal or a transform.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range, or two arguments disagree.
    #[error("{0}")]
    Invalid(String),
}
