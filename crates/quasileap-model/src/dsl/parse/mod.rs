//! Reads the statements. This file has the outline: functions, models, and which is the main one.

mod cursor;
mod event;
mod metadata;
mod reaction;
mod statement;
mod unit;

use indexmap::{IndexMap, IndexSet};
use quasileap_expr::builtin_functions;

use super::fault::{Fault, Outcome};
use super::scope::{Document, Function, Scope, Word};
use super::token::{Kind, Token};
use crate::ErrorKind;
use crate::compile::listed;
use cursor::Cursor;
pub(super) use cursor::KEYWORDS;

struct Parser<'a> {
    cursor: Cursor<'a>,
    /// Where statements go now.
    scope: Scope<'a>,
    functions: IndexMap<&'a str, Function<'a>>,
    /// The models that have ended.
    model_ids: IndexSet<&'a str>,
}

pub(super) fn parse<'a>(
    text: &'a str,
    code: &'a str,
    tokens: &'a [Token],
) -> Outcome<Document<'a>> {
    let cursor = Cursor { text, code, tokens, position: 0 };
    let mut parser = Parser {
        cursor,
        scope: Scope::default(),
        functions: IndexMap::new(),
        model_ids: IndexSet::new(),
    };
    let (mut models, mut starred) = (Vec::new(), None);
    loop {
        parser.statements()?;
        match parser.cursor.text_at(0) {
            "" => break,
            "end" => return Err(Fault::syntax(parser.cursor.span(), "this `end` closes nothing")),
            _ if parser.cursor.kind_at(1) == Kind::Sign('*') => starred = Some(models.len()),
            _ => {}
        }
        models.push(parser.model()?);
    }
    let (main, notes) = choose_main(parser.scope, models, starred)?;
    Ok(Document { text, main, functions: parser.functions, notes })
}

/// As in Antimony: the starred model, else the statements outside any model, else the last model.
fn choose_main<'a>(
    outside: Scope<'a>,
    mut models: Vec<Scope<'a>>,
    starred: Option<usize>,
) -> Outcome<(Scope<'a>, Vec<String>)> {
    let chosen = starred.or(models.len().checked_sub(1).filter(|_| outside.is_empty()));
    let mut notes = Vec::new();
    let main = if let Some(index) = chosen {
        if !outside.is_empty() {
            notes.push("the statements outside `model … end` are not used".to_owned());
        }
        let mut main = models.remove(index);
        for (id, name) in outside.display_names {
            main.display_names.entry(id).or_insert(name);
        }
        main
    } else if outside.is_empty() {
        return Err(Fault::new(ErrorKind::Format, 0..0, "the text defines no model")
            .help("write reactions such as `A => B; k*A`, and values such as `A = 100; k = 0.1`"));
    } else if let Some(stray) = outside.entries.values().next()
        && !models.is_empty()
        && outside.reactions.is_empty()
        && outside.entries.values().all(|entry| entry.rate.is_none())
    {
        return Err(Fault::invalid(stray.name.span(), "this statement is outside the model")
            .help("move it between `model` and `end`"));
    } else {
        outside
    };
    let unused: Vec<&str> = models.iter().filter_map(|model| Some(model.id?.text)).collect();
    if !unused.is_empty() {
        notes.push(format!(
            "the text has further models, which are not used: {}; `model *name` chooses one",
            listed(&unused)
        ));
    }
    Ok((main, notes))
}

impl<'a> Parser<'a> {
    /// Reads up to `end`, the header of a model, or the end of the text.
    fn statements(&mut self) -> Outcome {
        loop {
            self.cursor.skip_separators();
            match self.cursor.text_at(0) {
                "" | "end" => return Ok(()),
                "model" | "module" if !self.at_metadata() => return Ok(()),
                "function" => self.function()?,
                _ => self.statement()?,
            }
            if !self.cursor.at_statement_end() {
                return Err(self.cursor.unexpected("`;` or the end of the line"));
            }
        }
    }

    fn model(&mut self) -> Outcome<Scope<'a>> {
        let opening = self.cursor.advance();
        self.cursor.eat('*');
        let id = Some(self.cursor.name("the model's name")?);
        let outside = std::mem::replace(&mut self.scope, Scope { id, ..Scope::default() });
        if self.cursor.kind() == Kind::Sign('(') {
            // The interface matters only to a model that uses this one.
            self.arguments()?;
        }
        self.statements()?;
        self.end(opening)?;
        self.model_ids.extend(id.map(|id| id.text));
        Ok(std::mem::replace(&mut self.scope, outside))
    }

    fn function(&mut self) -> Outcome {
        let opening = self.cursor.advance();
        let name = self.cursor.name("the function's name")?;
        if builtin_functions().any(|builtin| builtin == name.text) {
            return Err(Fault::invalid(name.span(), format!("`{}` is built in", name.text))
                .help("give your function another name"));
        }
        let arguments = self.arguments()?;
        self.cursor.skip_separators();
        let body = self.cursor.optional_formula(false)?;
        self.cursor.skip_separators();
        self.end(opening)?;
        if self.functions.insert(name.text, Function { name, arguments, body }).is_some() {
            return Err(Fault::invalid(name.span(), format!("`{}` is defined twice", name.text)));
        }
        Ok(())
    }

    fn arguments(&mut self) -> Outcome<Vec<&'a str>> {
        self.cursor.expect('(')?;
        let mut names = IndexSet::new();
        while !self.cursor.eat(')') {
            if !names.is_empty() && !self.cursor.eat_comma() {
                return Err(self.cursor.unexpected("`,` or `)`"));
            }
            let boundary = self.cursor.eat('$');
            let name = self.cursor.name("an argument's name")?;
            if boundary {
                self.scope.entry(name).fixed = Some(true);
            }
            if !names.insert(name.text) {
                return Err(Fault::invalid(name.span(), "two arguments have this name"));
            }
        }
        Ok(names.into_iter().collect())
    }

    fn end(&mut self, opening: Word<'a>) -> Outcome {
        if self.cursor.eat_word("end") {
            Ok(())
        } else if self.cursor.kind() == Kind::End {
            Err(Fault::syntax(opening.span(), format!("this {} has no `end`", opening.text)))
        } else {
            Err(self.cursor.unexpected(&format!("the `end` of the {}", opening.text)))
        }
    }
}
