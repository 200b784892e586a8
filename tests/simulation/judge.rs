//! After each call that a guard lets through: if every open doubt ended badly, was that money there?
//! It is plain arithmetic on what has been said, and reads none of the product's reserves.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

use tokio::time::Instant;

/// Word that some money is gone, or may be.
#[derive(Default)]
pub(crate) struct Word {
    /// When ledgerhook was seen to have taken it in.
    told_at: Cell<Option<Instant>>,
    /// Something has been sent that says otherwise.
    is_taken_back: Cell<bool>,
}

impl Word {
    pub(crate) fn tell(&self) {
        self.told_at.set(self.told_at.get().or(Some(Instant::now())));
    }

    pub(crate) fn take_back(&self) {
        self.is_taken_back.set(true);
    }

    pub(crate) fn stood_at(&self, time: Instant) -> bool {
        self.told_at.get().is_some_and(|at| at < time) && !self.is_taken_back.get()
    }
}

/// The most that a user, a wallet or an escrow can have by all that has been said so far. Every credit counts
/// once it is sent, and a loss only once ledgerhook has been told, so it errs in ledgerhook's favour.
pub(crate) struct Ceiling {
    name: String,
    credits: Cell<i64>,
    losses: RefCell<Vec<(i64, Vec<Rc<Word>>)>>,
}

impl Ceiling {
    pub(crate) fn of(name: String) -> Rc<Self> {
        Rc::new(Self { name, credits: 0.into(), losses: RefCell::default() })
    }

    pub(crate) fn raise(&self, kobo: i64) {
        self.credits.set(self.credits.get() + kobo);
    }

    /// The loss counts while any of the words stands.
    pub(crate) fn lose(&self, kobo: i64, words: &[&Rc<Word>]) {
        self.losses.borrow_mut().push((kobo, words.iter().copied().cloned().collect()));
    }

    /// A loss that ledgerhook has just booked.
    pub(crate) fn lower(&self, kobo: i64) {
        self.lose(kobo, &[&told()]);
    }

    /// A call that began at `asked_at` has let this much leave. With zero, it has only taken it that nothing is owed.
    pub(crate) fn check(&self, what: &str, kobo: i64, asked_at: Instant) {
        let losses = self.losses.borrow();
        let known = losses.iter().filter(|(_, words)| words.iter().any(|word| word.stood_at(asked_at)));
        let left = self.credits.get() - known.map(|(kobo, _)| kobo).sum::<i64>() - kobo;
        assert!(left >= 0, "a guard let {what} through: if every doubt ends badly, {} has {left} kobo", self.name);
    }
}

/// What ledgerhook knows because it has just done it.
pub(crate) fn told() -> Rc<Word> {
    let word = Rc::<Word>::default();
    word.tell();
    word
}
