//! One condition on a line: a locator that proposes lines, and an engine that decides.

use std::sync::Arc;

use regex_syntax::hir::{Hir, HirKind, Look};

use super::engine::{self, Engine, Native};
use super::error::PatternError;
use super::locator::{Locator, Sweep};
use super::needles::Needles;
use super::options::{Ending, EngineChoice, PatternOptions, Spelling};
use super::required::{self, Required};
use super::words::Words;
use super::{spelling, syntax};

#[derive(Debug)]
pub(super) struct Term {
    pub locator: Locator,
    pub engine: Engine,
    /// Whether it must be run over a whole file rather than line by line.
    pub spans_lines: bool,
    /// The length of its longest match, if it has one and looks no further than a character.
    pub longest: Option<usize>,
    /// Whether its text has anything but ASCII.
    pub has_letters: bool,
}

impl Term {
    /// A term that matches where any of `regexes` does.
    pub(super) fn new(regexes: &[String], options: &PatternOptions) -> Result<Term, PatternError> {
        if options.spelling == Spelling::Any && !options.ascii_only && has_letters(regexes) {
            let widened: Vec<_> = regexes.iter().map(|r| spelling::with_other_forms(r)).collect();
            // If this fails, the pattern as typed either works or gives the better error.
            if let Ok(term) = Term::with_engine(&widened, options) {
                return Ok(term);
            }
        }
        Term::with_engine(regexes, options)
    }

    fn with_engine(regexes: &[String], options: &PatternOptions) -> Result<Term, PatternError> {
        match options.engine {
            EngineChoice::Native => Term::native(regexes, options),
            EngineChoice::Pcre2 => Term::pcre2(regexes, options),
            EngineChoice::Auto => Term::native(regexes, options).or_else(|native| {
                Term::pcre2(regexes, options).map_err(|pcre2| PatternError {
                    message: format!(
                        "neither regex engine accepts the pattern\n\n{native}\n\n{pcre2}"
                    ),
                    position: pcre2.position.or(native.position),
                })
            }),
        }
    }

    fn native(regexes: &[String], options: &PatternOptions) -> Result<Term, PatternError> {
        if let Some(words) = Words::of_regexes(regexes, options) {
            let (exact, longest) = (!words.matches_whole_lines, Some(words.longest()));
            let needles = Needles::List(Arc::new(words));
            let engine = Engine::Literals(needles.clone());
            let locator = Locator::Literals { needles, exact };
            return Ok(Term {
                locator,
                engine,
                spans_lines: false,
                longest,
                has_letters: has_letters(regexes),
            });
        }
        let mut hir = syntax::parse(regexes, options)?;
        let spans_lines = options.multiline
            && (hir.properties().look_set().contains_anchor()
                || syntax::can_match_byte(&hir, options.ending.byte()));
        if spans_lines && options.ending == Ending::Auto {
            let is_end = |leaf: &HirKind| *leaf == HirKind::Look(Look::EndLF);
            hir = syntax::map_leaves(&hir, &|leaf| is_end(leaf).then(syntax::either_line_end));
        }
        let Required { case, exact, filter } = required::analyze(&hir);
        // A literal CR could be the one that belongs to a line ending.
        let is_exact = exact == filter && !syntax::can_match_byte(&hir, b'\r');
        let needs_groups =
            options.replacement.is_some() && hir.properties().explicit_captures_len() > 0;
        let needles = filter.map(|all| Needles::new(all, case, options.kernel)).transpose()?;
        let engine = match (exact.filter(|_| !needs_groups), &needles) {
            (Some(_), Some(needles)) if is_exact => Engine::Literals(needles.clone()),
            (Some(all), _) => Engine::Literals(Needles::new(all, case, options.kernel)?),
            (None, _) => Engine::Native(Box::new(Native::new(engine::native(&hir, options)?))),
        };
        let locator = match needles {
            Some(needles) => Locator::Literals { needles, exact: is_exact },
            None => sweep(&hir, &engine, spans_lines, options)?,
        };
        Ok(Term {
            locator,
            engine,
            spans_lines,
            longest: hir.properties().maximum_len(),
            has_letters: has_letters(regexes),
        })
    }

    #[cfg(feature = "pcre2")]
    fn pcre2(regexes: &[String], options: &PatternOptions) -> Result<Term, PatternError> {
        let engine = Engine::Pcre2(super::pcre::compile(regexes, options)?);
        let locator = match super::pcre::outline(regexes, options).map(|o| required::analyze(&o)) {
            Some(Required { case, filter: Some(all), .. }) => Locator::Literals {
                needles: Needles::new(all, case, options.kernel)?,
                exact: false,
            },
            _ => Locator::EveryLine,
        };
        Ok(Term {
            locator,
            engine,
            spans_lines: options.multiline,
            longest: None,
            has_letters: has_letters(regexes),
        })
    }

    #[cfg(not(feature = "pcre2"))]
    fn pcre2(_: &[String], _: &PatternOptions) -> Result<Term, PatternError> {
        Err(PatternError::new(super::PCRE2_ABSENT))
    }
}

fn has_letters(regexes: &[String]) -> bool {
    !regexes.iter().all(|regex| regex.is_ascii())
}

fn sweep(
    hir: &Hir,
    engine: &Engine,
    spans_lines: bool,
    options: &PatternOptions,
) -> Result<Locator, PatternError> {
    let matches_every_line =
        hir.properties().minimum_len() == Some(0) && hir.properties().look_set().is_empty();
    if spans_lines || matches_every_line || options.ending == Ending::Nul {
        return Ok(Locator::EveryLine);
    }
    let wide = syntax::across_lines(hir, options.ending);
    let regex = match engine {
        Engine::Native(native) if wide == *hir => native.regex.clone(),
        _ => engine::native(&wide, options)?,
    };
    Ok(Locator::Regex(Box::new(Sweep::new(wide, Native::new(regex)))))
}
