//! Parsers for the values of options.

use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use quasileap::parse_number;

type Parsed<T> = Result<T, String>;

pub fn positive(text: &str) -> Parsed<f64> {
    let value = parse_number(text).map_err(|error| error.to_string())?;
    if value > 0.0 { Ok(value) } else { Err("it must be greater than 0".into()) }
}

/// A whole number from 0. Plain digits are read exactly, also beyond 2^53.
pub fn whole(text: &str) -> Parsed<u64> {
    text.trim().parse().or_else(|_| {
        let value = parse_number(text).map_err(|error| error.to_string())?;
        if value.fract() == 0.0 && (0.0..u64::MAX as f64).contains(&value) {
            Ok(value as u64)
        } else {
            Err("it must be a whole number, from 0 and below 2^64".into())
        }
    })
}

/// A whole number from 1.
pub fn count(text: &str) -> Parsed<usize> {
    positive(text)?;
    whole(text)?.try_into().map_err(|_| "it is too large".into())
}

pub fn seconds(text: &str) -> Parsed<Duration> {
    Ok(Duration::try_from_secs_f64(positive(text)?).unwrap_or(Duration::MAX))
}

pub fn assignment(text: &str) -> Parsed<(String, f64)> {
    let (name, value) = text
        .split_once('=')
        .filter(|(name, _)| !name.trim().is_empty())
        .ok_or("write NAME=VALUE")?;
    Ok((name.trim().to_owned(), parse_number(value).map_err(|error| error.to_string())?))
}

/// One number, or `LOW..HIGH` for LOW and its doublings up to HIGH.
pub fn doublings(text: &str) -> Parsed<Vec<usize>> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    let (low, high) = (count(low)?, count(high)?);
    if low > high {
        return Err("the smaller number comes first".into());
    }
    Ok(std::iter::successors(Some(low), |size| size.checked_mul(2))
        .take_while(|&size| size <= high)
        .collect())
}

/// One of `names`, which help and shell completion then list.
pub fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err: std::error::Error + Send + Sync + 'static> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|word| word.parse())
}

/// Splits `a,b` into sorts, keeping the commas inside `batch:A=0.5,B=0.5` and `by:max(A, B)`.
pub fn sorts(text: &str) -> Parsed<Vec<quasileap::Sort>> {
    let starts_a_sort =
        |piece: &str| piece.contains(':') || piece.trim().parse::<quasileap::Sort>().is_ok();
    let mut words: Vec<String> = Vec::new();
    for piece in text.split(',') {
        match words.last_mut() {
            Some(word) if word.contains(':') && !starts_a_sort(piece) => {
                *word += &format!(",{piece}")
            }
            _ => words.push(piece.trim().to_owned()),
        }
    }
    words.iter().map(|word| word.parse().map_err(|error| format!("{error}"))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_are_exact_and_may_be_expressions() {
        assert_eq!(whole("18446744073709551615"), Ok(u64::MAX));
        assert_eq!((count("2^16"), count("1e4")), (Ok(65536), Ok(10_000)));
        for text in ["0", "-1", "1.5", "2^64", "many"] {
            assert!(count(text).is_err(), "{text}");
        }
    }

    #[test]
    fn ranges_of_chains_double() {
        assert_eq!(doublings("2^3..2^5"), Ok(vec![8, 16, 32]));
        assert_eq!(doublings("64"), Ok(vec![64]));
        assert!(doublings("8..4").is_err());
    }

    #[test]
    fn sorts_keep_their_own_commas() {
        let found = sorts("oslaif,batch:A=0.5,B=0.5,by:max(A, B),hilbert").unwrap();
        let found: Vec<_> = found.iter().map(ToString::to_string).collect();
        assert_eq!(found, ["oslaif", "batch:A=0.5,B=0.5", "by:max(A, B)", "hilbert"]);
        assert!(sorts("oslaif,best").is_err());
    }
}
