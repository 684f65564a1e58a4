//! Unpacks gzip files and COMBINE archives, in memory.

use std::fmt::Display;
use std::io::{Cursor, Read};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::decode::decode;
use super::identify::not_a_model;
use crate::limits::MAX_INPUT_BYTES;
use crate::xml::Document;
use crate::{Error, ErrorKind};

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// What the bytes hold and what to call it, if they are packed.
pub(super) fn unpack(bytes: &[u8], source_name: &str) -> Result<Option<(Vec<u8>, String)>, Error> {
    match bytes {
        [0x1f, 0x8b, ..] => {
            Ok(Some((drain(MultiGzDecoder::new(bytes), source_name)?, source_name.to_owned())))
        }
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
            let mut archive =
                ZipArchive::new(Cursor::new(bytes)).map_err(|it| damaged(source_name, it))?;
            let entry = model_entry(&mut archive, source_name)?;
            let name = format!("{source_name}/{entry}");
            Ok(Some((
                drain(archive.by_name(&entry).map_err(|it| damaged(&name, it))?, &name)?,
                name,
            )))
        }
        _ => Ok(None),
    }
}

fn damaged(source_name: &str, fault: impl Display) -> Error {
    Error::new(ErrorKind::Format, format!("{source_name} cannot be unpacked: {fault}"))
}

fn drain(packed: impl Read, source_name: &str) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    packed
        .take(MAX_INPUT_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|it| damaged(source_name, it))?;
    if bytes.len() > MAX_INPUT_BYTES {
        let message = format!(
            "{source_name} unpacks to more than the limit of {} MiB",
            MAX_INPUT_BYTES >> 20
        );
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(bytes)
}

/// The one model that the manifest lists, or failing that, that the archive holds.
fn model_entry(archive: &mut Archive, source_name: &str) -> Result<String, Error> {
    if archive.index_for_name("[Content_Types].xml").is_some() {
        return Err(not_a_model(source_name, "an Office document", "save the model as plain text"));
    }
    let mut entries = listed_models(archive).unwrap_or_default();
    if entries.is_empty() {
        entries = (0..archive.len()).filter_map(|index| holds_model(archive, index)).collect();
    }
    match &entries[..] {
        [only] => Ok(only.clone()),
        [] => Err(not_a_model(
            source_name,
            "an archive without an SBML file",
            "unpack it, and look for the model",
        )),
        several => {
            let names = several[..several.len().min(8)].join(", ");
            Err(Error::new(
                ErrorKind::Format,
                format!("{source_name} holds {} models: {names}", several.len()),
            )
            .with_help("unpack it, and give the one that you mean"))
        }
    }
}

/// The manifest's SBML entries; only those marked as master, if any is.
fn listed_models(archive: &mut Archive) -> Option<Vec<String>> {
    const MANIFEST: &str = "manifest.xml";
    let bytes = drain(archive.by_name(MANIFEST).ok()?, MANIFEST).ok()?;
    let text = decode(&bytes);
    let manifest = Document::parse(&text, MANIFEST, &|_| Ok(())).ok()?;
    let mut models = Vec::new();
    for content in manifest.root().children() {
        let location =
            content.attribute("location")?.trim_start_matches("./").trim_start_matches('/');
        let is_sbml = content.attribute("format").is_some_and(|format| format.contains("sbml"));
        if is_sbml && archive.index_for_name(location).is_some() {
            models.push((
                matches!(content.attribute("master"), Some("true" | "1")),
                location.to_owned(),
            ));
        }
    }
    let has_master = models.iter().any(|(is_master, _)| *is_master);
    models.sort();
    models.dedup();
    Some(
        models
            .into_iter()
            .filter(|(is_master, _)| *is_master == has_master)
            .map(|it| it.1)
            .collect(),
    )
}

/// The entry's name, if it is called or begins like a model.
fn holds_model(archive: &mut Archive, index: usize) -> Option<String> {
    let entry = archive.by_index(index).ok()?;
    let name = entry.name().ok()?.into_owned();
    let mut opening = Vec::new();
    entry.take(4096).read_to_end(&mut opening).ok()?;
    let is_model = name.ends_with(".ant") || decode(&opening).contains("<sbml");
    (is_model && !name.starts_with("__MACOSX")).then_some(name)
}
