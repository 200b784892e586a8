//! Does for the rules what the store and the consumer do: reads what they ask for, commits, and wakes.

use std::{collections::BTreeMap, time::Duration};

use ledgerhook_model::{fact::*, records::*, rules::*, *};

pub(crate) struct World {
    pub(crate) rules: Rulebook,
    pub(crate) table: Snapshot,
    pub(crate) now: Timestamp,
    /// The addresses of each round trip of the last rule.
    pub(crate) round_trips: Vec<Vec<Address>>,
    pub(crate) effects: Vec<Effect>,
    waiters: Vec<Waiter>,
    events: BTreeMap<EventId, (Origin, Vec<Fact>, Outcome)>,
}

pub(crate) fn id(text: &str) -> Id {
    Id::new(text).unwrap()
}

pub(crate) fn foreign(text: &str) -> ForeignId {
    ForeignId::new(text).unwrap()
}

pub(crate) fn at(seconds: u64) -> Option<Timestamp> {
    Some(Timestamp::from_millis(seconds * 1000))
}

/// `50` is naira. `50 USD` names its asset.
pub(crate) fn quote(text: &str) -> Quote {
    let (value, asset) = text.split_once(' ').unwrap_or((text, "NGN"));
    Quote { asset: Some(asset.to_owned()), value: Decimal::parse(value, 0).unwrap() }
}

pub(crate) fn money(text: &str) -> Money {
    let Quote { asset, value } = quote(text);
    Assets::default().rounded(&asset.unwrap(), value).unwrap()
}

pub(crate) fn payment(reference: &str, amount: &str) -> Payment {
    Payment::new(foreign(reference), Arrived::Stated(quote(amount)))
}

pub(crate) fn paid(reference: &str, amount: &str) -> Fact {
    Fact::Paid(payment(reference, amount))
}

/// A transfer to the buyer's virtual account.
pub(crate) fn transferred(reference: &str, amount: &str) -> Fact {
    Fact::Paid(Payment {
        account_number: Some(foreign("9900")),
        customer: Some(foreign("CUS_buyer")),
        ..payment(reference, amount)
    })
}

pub(crate) fn clawback(reference: &str, id: &str, amount: &str) -> Fact {
    Fact::Clawback(Clawback {
        reference: foreign(reference),
        is_dispute: id.starts_with("dispute"),
        id: id.to_owned(),
        amount: quote(amount),
    })
}

pub(crate) fn ended(reference: &str, end: TransferEnd) -> Fact {
    Fact::Transfer(foreign(reference), end)
}

pub(crate) fn success(amount: &str) -> TransferEnd {
    TransferEnd::Paid(Some(quote(amount)))
}

pub(crate) fn new_deposit(name: &str, amount: &str, escrow: Option<&str>) -> deposits::NewDeposit {
    deposits::NewDeposit {
        id: id(name),
        user: id("buyer"),
        provider: Provider::Paystack,
        amount: money(amount),
        reference: None,
        escrow: escrow.map(id),
    }
}

pub(crate) fn new_withdrawal(name: &str, source: withdrawals::Source) -> withdrawals::NewWithdrawal {
    withdrawals::NewWithdrawal { id: id(name), provider: Provider::Paystack, reference: None, source }
}

pub(crate) fn new_adjustment(name: &str, direction: Direction, amount: &str) -> adjustments::NewAdjustment {
    adjustments::NewAdjustment {
        id: id(name),
        user: id("buyer"),
        amount: money(amount),
        direction,
        note: "why".into(),
        overdraw: false,
    }
}

pub(crate) fn state(outcome: &Outcome) -> &'static str {
    match outcome {
        Outcome::Applied => "applied",
        Outcome::Ignored(_) => "ignored",
        Outcome::Unmatched(_) => "unmatched",
        Outcome::Held(_) => "held",
    }
}

/// The API's code for a refusal, or `ok`.
pub(crate) fn code<T>(result: Result<T, Refusal>) -> &'static str {
    result.err().map_or("ok", |refusal| refusal.code().0)
}

impl World {
    /// With a `buyer`, who is `CUS_buyer` at Paystack, and a `seller`.
    pub(crate) fn new() -> Self {
        let rules = Rulebook {
            assets: Assets::default(),
            policy: Policy::parse(Policy::DEFAULT).unwrap(),
            channels: vec![Channel::App],
        };
        let (table, events) = Default::default();
        let mut world = Self {
            rules,
            table,
            now: at(1_000_000).unwrap(),
            round_trips: vec![],
            effects: vec![],
            waiters: vec![],
            events,
        };
        world.link("buyer", "CUS_buyer").unwrap();
        world.run(|books| users::save(books, &id("seller"), &users::UserFields::default())).unwrap();
        world
    }

    pub(crate) fn try_run<T>(&mut self, rule: impl Fn(&mut Books) -> Result<T, Halt>) -> Result<T, Halt> {
        self.now = self.now.plus(Duration::from_secs(1));
        self.round_trips.clear();
        let mut snapshot = Snapshot::new();
        let (value, changes) = loop {
            let mut books = Books::new(&self.rules, &snapshot, self.now, 7);
            match rule(&mut books) {
                Ok(value) => break (value, books.into_changes()),
                Err(Halt::Need(addresses)) => {
                    assert!(
                        addresses.iter().any(|address| !snapshot.contains_key(address)),
                        "the rule asks for nothing new"
                    );
                    snapshot.extend(
                        addresses
                            .iter()
                            .map(|address| (address.clone(), self.table.get(address).cloned().unwrap_or_default())),
                    );
                    self.round_trips.push(addresses);
                }
                Err(halt) => return Err(halt),
            }
        };
        self.waiters.extend(changes.waiters);
        let mut woken = Vec::new();
        for (address, write) in changes.writes {
            assert!(
                snapshot.contains_key(&address) || !self.table.contains_key(&address),
                "{address:?} is written twice"
            );
            for job in write.due.into_iter().flat_map(|due| due.jobs) {
                if let Job::Wake { awaited, .. } = job {
                    woken.extend(self.waiters.extract_if(.., |waiter| waiter.awaited == awaited));
                }
            }
            self.table.insert(address, Slot { version: 1, data: write.data, awaited: write.awaited });
        }
        for waiter in woken {
            if let (origin, facts, Outcome::Unmatched(_)) = self.events[&waiter.event].clone() {
                self.apply(origin, facts);
            }
        }
        Ok(value)
    }

    pub(crate) fn run<T>(&mut self, rule: impl Fn(&mut Books) -> Result<T, Halt>) -> Result<T, Refusal> {
        self.try_run(rule).map_err(|halt| match halt {
            Halt::Refused(refusal) => refusal,
            other => panic!("{other:?}"),
        })
    }

    fn apply(&mut self, origin: Origin, facts: Vec<Fact>) -> Outcome {
        let (outcome, effects) = self.run(|books| rules::apply(books, &origin, &facts)).unwrap();
        self.effects = effects;
        self.events.insert(origin.event.clone(), (origin, facts, outcome.clone()));
        outcome
    }

    pub(crate) fn report(&mut self, provider: Provider, facts: Vec<Fact>) -> Outcome {
        let event = EventId::new(provider, &[self.events.len().to_string()]);
        self.apply(Origin { event, provider, received_at: self.now }, facts)
    }

    /// An event from Paystack, and its state.
    pub(crate) fn event(&mut self, fact: Fact) -> &'static str {
        state(&self.report(Provider::Paystack, vec![fact]))
    }

    pub(crate) fn unmatched(&self) -> usize {
        self.events.values().filter(|(.., outcome)| state(outcome) == "unmatched").count()
    }

    pub(crate) fn get<R: Record>(&self, key: Key<R>) -> R {
        self.table[&key.address].record().unwrap().unwrap()
    }

    pub(crate) fn all<R: Record>(&self) -> Vec<R> {
        let slots = self.table.iter().filter(|(address, _)| address.sort.split('#').next() == Some(R::KIND));
        slots.filter_map(|(_, slot)| slot.record().unwrap()).collect()
    }

    pub(crate) fn user(&self, name: &str) -> User {
        self.get(User::key_of(&id(name)))
    }

    /// `available/locked`, in naira.
    pub(crate) fn wallet(&self, name: &str) -> String {
        let wallet = self.user(name).wallet(money("1").asset());
        format!("{}/{}", wallet.available.value(), wallet.locked.value()).replace(".00", "")
    }

    pub(crate) fn deposit(&self, name: &str) -> Deposit {
        self.get(Deposit::key_of(&id(name)))
    }

    pub(crate) fn withdrawal(&self, name: &str) -> &'static str {
        self.get(Withdrawal::key_of(&id(name))).status.name()
    }

    pub(crate) fn escrow(&self) -> &'static str {
        self.get(Escrow::key_of(&id("order"))).status.name()
    }

    /// The types of a user's notifications, oldest first.
    pub(crate) fn told(&self, user: &str) -> Vec<String> {
        self.all::<Notification>().into_iter().filter(|one| one.user == Some(id(user))).map(|one| one.kind).collect()
    }

    pub(crate) fn link(&mut self, user: &str, customer: &str) -> Result<Saved<User>, Refusal> {
        let fields = users::UserFields { phone: None, links: Some([(Provider::Paystack, foreign(customer))].into()) };
        self.run(|books| users::save(books, &id(user), &fields))
    }

    pub(crate) fn expect(&mut self, name: &str, amount: &str, escrow: Option<&str>) {
        self.run(|books| deposits::register(books, &new_deposit(name, amount, escrow))).unwrap();
    }

    pub(crate) fn give(&mut self, amount: &str) {
        let name = self.now.to_string();
        self.run(|books| adjustments::register(books, &new_adjustment(&name, Direction::Credit, amount))).unwrap();
    }

    pub(crate) fn withdraw(&mut self, name: &str, amount: &str) -> &'static str {
        code(self.run(|books| {
            withdrawals::register(books, &new_withdrawal(name, withdrawals::Source::Wallet(id("buyer"), money(amount))))
        }))
    }

    pub(crate) fn pay_out(&mut self, name: &str) -> &'static str {
        code(
            self.run(|books| {
                withdrawals::register(books, &new_withdrawal(name, withdrawals::Source::Escrow(id("order"))))
            }),
        )
    }

    /// The escrow `order`.
    pub(crate) fn draft(&mut self, amount: &str) {
        let new =
            escrows::NewEscrow { id: id("order"), buyer: id("buyer"), seller: id("seller"), amount: money(amount) };
        self.run(|books| escrows::register(books, &new)).unwrap();
    }

    pub(crate) fn act(&mut self, action: fn(&mut Books, &Id) -> Result<Escrow, Halt>) -> &'static str {
        code(self.run(|books| action(books, &id("order"))))
    }

    pub(crate) fn standing(&mut self, user: &str, enabled: bool, seconds: u64) -> &'static str {
        self.event(Fact::Standing { subject: vec![Who::User(id(user))], enabled, at: at(seconds) })
    }

    pub(crate) fn problems(&self) -> Vec<String> {
        let check = |user: &User| {
            let mut tally = audit::Tally::new(user, true);
            self.all::<Entry>().iter().filter(|entry| entry.user == user.id).for_each(|entry| tally.entry(entry));
            self.all::<Escrow>().iter().for_each(|escrow| tally.escrow(escrow));
            tally.problems()
        };
        self.all::<User>().iter().flat_map(check).collect()
    }
}

/// Every test ends with a clean audit.
impl Drop for World {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_eq!(self.problems(), [""; 0]);
        }
    }
}
