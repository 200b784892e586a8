//! What an event did, in sentences.

use ledgerhook_model::{base::Posting, tx::Effect};

use super::filters::written;
use crate::stack::balances::{account_of, as_seen};

pub(super) fn is_entry(effect: &Effect) -> bool {
    effect.kind == "entry"
}

/// A sentence for each posting.
fn moves(effects: &[Effect]) -> Vec<String> {
    let sentence = |Posting { owner, account, amount }: &Posting| {
        let named = account_of(*account, owner);
        let change = named.as_ref().map_or_else(|| amount.clone(), |named| as_seen(named, amount));
        let (way, by) = if change.units() < 0 { ("fell", change.negated()) } else { ("rose", change) };
        match named {
            Some(account) => format!("The balance of {account} {way} by {}.", written(&by)),
            None => format!("The {account} balance of {owner} {way} by {}.", written(&by)),
        }
    };
    effects.iter().flat_map(|effect| &effect.postings).map(sentence).collect()
}

/// The effects, as sentences that follow another.
pub(super) fn told(effects: &[Effect]) -> String {
    let mut sentences = moves(effects);
    if sentences.is_empty() {
        sentences.push("No money moved.".to_owned());
    }
    for effect in effects.iter().filter(|effect| !is_entry(effect)) {
        let mut letters = effect.summary.chars();
        let first = String::from_iter(letters.next().into_iter().flat_map(char::to_uppercase));
        sentences.push(format!("{first}{}.", letters.as_str()));
    }
    sentences.join(" ")
}
