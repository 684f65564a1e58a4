//! The text format: the core of Antimony, with `mass_action` and `<->`.
//!
//! [`token`] splits the text, [`parse`] gathers what the statements say about each name into a
//! [`scope`], and [`build`] makes the model from that, so the order of statements does not matter.

mod build;
mod fault;
mod parse;
mod scope;
#[cfg(test)]
mod tests;
mod token;
mod write;

use crate::{Error, Model};

impl Model {
    /// Reads a model from text in the DSL.
    ///
    /// # Errors
    /// If the text is malformed, uses a name that it does not define, or needs a part of Antimony
    /// that is not supported. The error shows the line.
    pub fn from_dsl(text: &str) -> Result<Self, Error> {
        read(&text.replace("\r\n", "\n").replace('\r', "\n"), "<text>")
    }

    /// The model as text in the DSL, which is also plain Antimony.
    ///
    /// Local parameters become global as `reaction_name`, and a name that the language reserves
    /// gains a final `_`.
    ///
    /// # Errors
    /// If the text would not read back, as when the model uses a name that it does not define.
    pub fn to_dsl(&self) -> Result<String, Error> {
        let text = write::write(&self.with_closed_functions())?;
        read(&text, "the model as text")?;
        Ok(text)
    }
}

/// Reads text whose lines end in `\n`.
pub(crate) fn read(text: &str, source_name: &str) -> Result<Model, Error> {
    let model = || {
        let (tokens, code) = token::split(text)?;
        build::build(parse::parse(text, &code, &tokens)?)
    };
    model().map_err(|fault| fault.error.at(source_name, text, fault.span))
}
