//! Ruling out a file that is in memory, before it is scanned. In the daemon, most files end here.

use super::plan::Plan;
use super::scratch::WorkerScratch;
use super::strategy::{Access, ReadStrategy, Skimming, choose};
use crate::source::{HeldFile, TextKind};

/// How it is known that a file has nothing to report.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RuledOut {
    /// An earlier search found it to lack a literal that this one needs.
    Remembered,
    Skimmed,
}

/// `held` must be bytes that can be searched just as they are.
#[inline]
pub(super) fn rule_out(
    plan: &Plan,
    held: &HeldFile,
    scratch: &mut WorkerScratch,
) -> Option<RuledOut> {
    let access = Access::InMemory { len: held.bytes.len() };
    if !matches!(choose(plan, access, Skimming::Allowed), Ok(ReadStrategy::Skim)) {
        return None;
    }
    let (scanner, is_utf8) = (&*plan.scanner, held.text_kind == TextKind::Utf8);
    let mut text = &held.bytes[..];
    // A file in a legacy code page may match without having the literal's bytes.
    if let (Some(recall), Some(number)) = (&plan.recall, held.number)
        && (is_utf8 || !scanner.tries_code_pages())
    {
        if recall.skippable.contains(number) {
            return Some(RuledOut::Remembered);
        }
        if recall.learns {
            let Some(start) = scanner.matcher.first_sought(text) else {
                scratch.lacking.push(number);
                return Some(RuledOut::Skimmed);
            };
            text = &text[start..];
        }
    }
    scanner.rules_out(text, is_utf8, &mut scratch.scan.found).then_some(RuledOut::Skimmed)
}
