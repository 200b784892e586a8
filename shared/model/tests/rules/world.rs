//! Does for the rules what the store and the consumer do: reads what they ask for, commits, and wakes.

use std::time::Duration;

use ledgerhook_model::{audit::Tally, kinds::check_of};

pub(crate) use crate::shorthand::*;

pub(crate) struct World {
    pub(crate) rules: Rulebook,
    pub(crate) table: Snapshot,
    pub(crate) now: Timestamp,
    /// The addresses of each round trip of the last rule.
    pub(crate) round_trips: Vec<Vec<Address>>,
    pub(crate) effects: Vec<Effect>,
    waiters: Vec<Waiter>,
    woken: Vec<EventId>,
    untidy: Option<(Provider, ForeignId)>,
    freeing: Option<Id>,
    /// How many the last commit had.
    pub(crate) operations: usize,
    /// Woken events stay in the queue.
    pub(crate) is_stalled: bool,
    /// For a history too long for this audit, which holds all of it at once.
    pub(crate) skips_audit: bool,
    /// In the order of their arrival.
    events: Vec<(Event, Vec<Fact>)>,
}

impl World {
    /// With a `buyer`, who is `CUS_buyer` at Paystack, and a `seller`.
    pub(crate) fn new() -> Self {
        let rules = Rulebook {
            assets: Assets::default(),
            policy: Policy::parse(Policy::DEFAULT).unwrap(),
            channels: vec![Channel::App],
            ..Rulebook::default()
        };
        let (table, events) = Default::default();
        let mut world = Self {
            rules,
            table,
            now: at(1_000_000).unwrap(),
            round_trips: vec![],
            effects: vec![],
            waiters: vec![],
            woken: vec![],
            untidy: None,
            freeing: None,
            operations: 0,
            is_stalled: false,
            skips_audit: false,
            events,
        };
        world.link("buyer", "CUS_buyer").unwrap();
        world.run(|tx| users::save(tx, &id("seller"), &users::UserFields::default())).unwrap();
        world
    }

    pub(crate) fn try_run<T>(&mut self, rule: impl Fn(&mut Tx) -> Result<T, Halt>) -> Result<T, Halt> {
        let value = self.commit(rule)?;
        self.wake();
        Ok(value)
    }

    fn commit<T>(&mut self, rule: impl Fn(&mut Tx) -> Result<T, Halt>) -> Result<T, Halt> {
        self.now = self.now.plus(Duration::from_secs(1));
        self.round_trips.clear();
        let mut snapshot = Snapshot::new();
        let (value, changes) = loop {
            let mut tx = Tx::new(&self.rules, &snapshot, self.now, self.table.len() as u64);
            match rule(&mut tx) {
                Ok(value) => break (value, tx.into_changes()),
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
        self.operations =
            changes.writes.len() + changes.waiters.len() + changes.pointers.len() + changes.to_check().count();
        self.operations += changes.stale_pointers.len();
        assert!(self.operations < 100, "{} operations and an event do not fit in a transaction", self.operations);
        self.waiters.extend(changes.waiters);
        changes.stale_pointers.iter().for_each(|pointer| drop(self.table.remove(&pointer.key().address)));
        for pointer in changes.pointers {
            self.table.insert(pointer.key().address, Slot { data: Write::of(&pointer)?.data, ..Slot::default() });
        }
        for (address, write) in changes.writes {
            assert!(
                snapshot.contains_key(&address) || !self.table.contains_key(&address),
                "{address:?} is written twice"
            );
            for job in write.due.into_iter().flat_map(|due| due.jobs) {
                match job {
                    Job::Wake { awaited, .. } => {
                        let wake: Wake = serde_json::from_str(write.data.as_ref().unwrap()).unwrap();
                        self.woken.extend(wake.events);
                        self.woken.extend(
                            self.waiters.extract_if(.., |waiter| waiter.awaited == awaited).map(|one| one.event),
                        );
                    }
                    Job::Free { user } => self.freeing = Some(user),
                    Job::Tidy { provider, reference } => self.untidy = Some((provider, reference)),
                    _ => {}
                }
            }
            let version = self.table.get(&address).map_or(0, |slot| slot.version) + write.steps;
            self.table.insert(address, Slot { version, data: write.data, awaited: write.awaited, ..Slot::default() });
        }
        Ok(value)
    }

    /// The next rule runs at exactly this time.
    pub(crate) fn set_next_time(&mut self, time: Timestamp) {
        self.now = time.minus(Duration::from_secs(1));
    }

    pub(crate) fn wake(&mut self) {
        while let Some((provider, reference)) = self.untidy.take_if(|_| !self.is_stalled) {
            self.commit(|tx| deposits::tidy(tx, provider, &reference)).unwrap();
        }
        while let Some(user) = self.freeing.take_if(|_| !self.is_stalled) {
            self.commit(|tx| free_allowed(tx, &user)).unwrap();
        }
        if self.is_stalled || self.woken.is_empty() {
            return;
        }
        let woken = std::mem::take(&mut self.woken);
        let is_woken = |event: &mut Event| woken.contains(&event.id) && event.wake(self.now);
        let places: Vec<_> = (0..self.events.len()).filter(|place| is_woken(&mut self.events[*place].0)).collect();
        for place in places {
            self.replay(place);
        }
    }

    /// Stores a mark's event unless it is known, and returns its place.
    pub(crate) fn try_mark(&mut self, mark: &Mark) -> Result<usize, Refusal> {
        let known: Vec<_> = self.events.iter().map(|(event, _)| event.id.clone()).collect();
        let rule = |tx: &mut Tx| {
            let event = events::mark(tx, mark, Some("why"))?;
            known.iter().position(|id| *id == event.id).map_or(Ok(event), |place| Err(Halt::Damaged(place.to_string())))
        };
        let event = match self.commit(rule) {
            Err(Halt::Damaged(place)) => return Ok(place.parse().unwrap()),
            event => event.map_err(refusal)?,
        };
        self.effects = event.effects.clone();
        self.events.push((event.clone(), vec![Fact::Mark(event.mark.unwrap())]));
        self.wake();
        Ok(self.last())
    }

    pub(crate) fn run<T>(&mut self, rule: impl Fn(&mut Tx) -> Result<T, Halt>) -> Result<T, Refusal> {
        self.try_run(rule).map_err(refusal)
    }

    pub(crate) fn on_event(
        &mut self,
        place: usize,
        rule: impl Fn(&mut Tx, &mut Event, &[Fact]) -> Result<(), Halt>,
    ) -> Result<Event, Refusal> {
        let (before, facts) = self.events[place].clone();
        let after = self.commit(|tx| {
            let mut event = before.clone();
            rule(tx, &mut event, &facts).map(|()| event)
        });
        let after = after.map_err(refusal)?;
        self.effects = after.effects.strip_prefix(before.effects.as_slice()).unwrap_or(&after.effects).to_vec();
        self.events[place].0 = after.clone();
        self.wake();
        Ok(after)
    }

    pub(crate) fn replay(&mut self, place: usize) -> Event {
        let outcome = Outcome::Held(ReasonCode::Unreadable.because("unreadable: it has no facts"));
        let unreadable = events::Unread { outcome, says_paid: self.events[place].0.kind == "test" };
        let decide = |tx: &mut Tx, event: &mut Event, facts: &[Fact]| {
            events::decide(tx, event, if facts.is_empty() { Err(&unreadable) } else { Ok(facts) })
        };
        self.on_event(place, decide).unwrap()
    }

    pub(crate) fn accept(&mut self, place: usize, user: Option<&str>) -> Result<Event, Refusal> {
        let user = user.map(id);
        self.on_event(place, |tx, event, facts| {
            events::accept(tx, event, Some(facts).filter(|facts| !facts.is_empty()), user.as_ref(), "true")
        })
    }

    pub(crate) fn dismiss(&mut self, place: usize, note: &str) -> Result<Event, Refusal> {
        self.on_event(place, |tx, event, _| events::dismiss(tx.by(Some("ada")), event, note))
    }

    /// Stores an event without applying it, and returns its place.
    pub(crate) fn receive(&mut self, provider: Provider, facts: Vec<Fact>) -> usize {
        let id = EventId::new(provider, &[self.events.len().to_string()]);
        let about = Fact::about(&facts).map(foreign);
        self.events.push((Event { about, ..Event::new(id, provider, "test".into(), self.now) }, facts));
        self.events.len() - 1
    }

    /// The place of the event that came last.
    pub(crate) fn last(&self) -> usize {
        self.events.len() - 1
    }

    pub(crate) fn stored(&mut self, place: usize) -> &mut Event {
        &mut self.events[place].0
    }

    pub(crate) fn facts(&self, place: usize) -> &[Fact] {
        &self.events[place].1
    }

    pub(crate) fn report(&mut self, provider: Provider, facts: Vec<Fact>) -> Outcome {
        let place = self.receive(provider, facts);
        let Event { state, reason, reason_code, .. } = self.replay(place);
        match (state, reason_code.zip(reason).map(|(code, text)| code.because(text))) {
            (EventState::Ignored, Some(reason)) => Outcome::Ignored(reason),
            (EventState::Unmatched, Some(reason)) => Outcome::Unmatched(reason),
            (EventState::Held, Some(reason)) => Outcome::Held(reason),
            _ => Outcome::Applied,
        }
    }

    /// An event from Paystack, and its state.
    pub(crate) fn event(&mut self, fact: Fact) -> &'static str {
        state(&self.report(Provider::Paystack, vec![fact]))
    }

    pub(crate) fn unmatched(&self) -> usize {
        self.events.iter().filter(|(event, _)| event.state == EventState::Unmatched).count()
    }

    pub(crate) fn get<R: Record>(&self, key: Key<R>) -> R {
        self.table[&key.address].record().unwrap().unwrap()
    }

    pub(crate) fn all<R: Record>(&self) -> Vec<R> {
        let slots = self.table.iter().filter(|(address, _)| kind_at(address) == R::KIND);
        slots.filter_map(|(_, slot)| slot.record().unwrap()).collect()
    }

    fn all_of<R: Record>(&self, user: &Id) -> Vec<R> {
        self.all::<R>().into_iter().filter(|one| one.key().address.partition == User::partition(user)).collect()
    }

    pub(crate) fn problems(&self) -> Vec<String> {
        let check = |user: &User| {
            let mut tally = Tally::new(user, true);
            self.all::<Entry>().iter().filter(|entry| entry.user == user.id).for_each(|entry| tally.entry(entry));
            self.all_of::<Backing>(&user.id).into_iter().for_each(|backing| tally.backing(backing));
            self.all::<Escrow>().iter().for_each(|escrow| tally.escrow(escrow));
            self.all::<Reserve>().into_iter().filter(|one| one.user == user.id).for_each(|one| tally.reserve(one));
            tally.problems()
        };
        self.all::<User>().iter().flat_map(check).chain(self.cross_check()).collect()
    }

    pub(crate) fn cross_check(&self) -> Vec<String> {
        let (mut snapshot, bookings, mut problems) = (self.table.clone(), self.all::<Booking>(), Vec::new());
        for address in self.table.keys() {
            let kind = kind_at(address);
            let Some(check) = check_of(kind) else { continue };
            let own = bookings.iter().filter(|one| one.key().address.partition == address.partition);
            let own: Vec<_> = own.filter(|_| check.has_bookings).cloned().collect();
            let found = loop {
                match (check.run)(&mut Tx::new(&self.rules, &snapshot, self.now, 7), address, &own) {
                    Err(Halt::Need(absent)) => snapshot.extend(absent.into_iter().map(|one| (one, Slot::default()))),
                    Ok(found) => break found,
                    Err(halt) => break Findings { problems: vec![format!("{halt:?}")], held: vec![] },
                }
            };
            problems.extend(found.problems.iter().map(|problem| format!("{kind}: {problem}")));
            let is_settled = |id: &&EventId| self.events.iter().any(|(one, _)| one.id == **id && one.is_settled());
            problems.extend(found.held.iter().filter(is_settled).map(|_| format!("{kind}: its event is settled")));
        }
        problems
    }
}

/// An entry's copy on a shelf is sorted as the journal is.
fn kind_at(address: &Address) -> &str {
    if address.partition.starts_with("entries#") { "shelved" } else { address.sort.split('#').next().unwrap() }
}

/// Every test ends with a clean audit.
impl Drop for World {
    fn drop(&mut self) {
        if !std::thread::panicking() && !self.skips_audit {
            assert_eq!(self.problems(), [""; 0]);
        }
    }
}
