//! Expands the entities that a document defines for itself. Nothing outside it is ever read.

use std::borrow::Cow;
use std::collections::HashMap;

use quick_xml::Reader;
use quick_xml::events::Event;

use crate::limits::{MAX_ENTITY_BYTES, MAX_ENTITY_DEPTH};
use crate::{Error, ErrorKind};

struct Expansion<'a> {
    /// An external entity has no text.
    entities: HashMap<&'a str, Option<Cow<'a, str>>>,
    budget: usize,
}

/// The text with the entities of its document type declaration replaced.
pub(crate) fn expand_entities<'a>(text: &'a str, source_name: &str) -> Result<Cow<'a, str>, Error> {
    let mut reader = Reader::from_str(text);
    let (start, end) = loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event() {
            Ok(Event::DocType(_)) => break (start, reader.buffer_position() as usize),
            Ok(Event::Decl(_) | Event::PI(_) | Event::Comment(_) | Event::Text(_)) => {}
            _ => return Ok(text.into()),
        }
    };
    let mut expansion = Expansion { entities: HashMap::new(), budget: MAX_ENTITY_BYTES };
    for declaration in text[start..end].split("<!ENTITY").skip(1) {
        let Some((name, rest)) = declaration.trim_start().split_once(char::is_whitespace) else {
            continue;
        };
        let rest = rest.trim_start();
        let quoted =
            ['"', '\''].into_iter().find_map(|quote| rest.strip_prefix(quote)?.split(quote).next());
        // Plain text may land inside an attribute's quotes.
        let value = quoted.map(|value| match value.contains('<') {
            true => value.into(),
            false => value.replace('"', "&quot;").replace('\'', "&apos;").into(),
        });
        expansion.entities.entry(name).or_insert(value);
    }
    let mut expanded = text[..end].to_owned();
    match expansion.append(&text[end..], 0, &mut expanded) {
        Ok(()) => Ok(expanded.into()),
        Err((error, offset)) => Err(error.at(source_name, text, end + offset..end + offset + 1)),
    }
}

impl Expansion<'_> {
    /// A fault comes with the offset in `text` of the reference that led to it.
    fn append(&mut self, text: &str, depth: usize, out: &mut String) -> Result<(), (Error, usize)> {
        let mut pieces = text.split('&');
        let first = pieces.next().unwrap_or_default();
        out.push_str(first);
        let mut offset = first.len();
        for piece in pieces {
            let known = piece
                .split_once(';')
                .and_then(|(name, rest)| Some((name, self.entities.get(name)?, rest)));
            match known {
                None => out.extend(["&", piece]),
                Some((name, None, _)) => {
                    let message =
                        format!("`&{name};` is an external entity, and those are never read");
                    let error = Error::new(ErrorKind::Unsupported, message);
                    return Err((error.with_help("put its text into the file"), offset));
                }
                Some((_, Some(value), _))
                    if value.len() >= self.budget || depth >= MAX_ENTITY_DEPTH =>
                {
                    let message = format!(
                        "XML entities pass the limit of {} MiB or {MAX_ENTITY_DEPTH} levels",
                        MAX_ENTITY_BYTES >> 20
                    );
                    return Err((Error::new(ErrorKind::Limit, message), offset));
                }
                Some((_, Some(value), rest)) => {
                    let value = value.clone();
                    self.budget -= value.len() + 1;
                    self.append(&value, depth + 1, out).map_err(|(error, _)| (error, offset))?;
                    out.push_str(rest);
                }
            }
            offset += 1 + piece.len();
        }
        Ok(())
    }
}
