//! The audit. It scans the ledger, holds one page at a time, and can run beside payments.

use futures_util::TryStreamExt;
use ledgerhook_model::{
    audit::Tally,
    base::quoted,
    escrows::{Escrow, EscrowParty},
    kinds::check_of,
    ledger::{Backing, Booking, Closing, Entry, Findings, ItemCheck, Reserve, Span},
    rulebook::Rulebook,
    tx::{Address, Record},
    users::User,
};
use serde::{Deserialize, Serialize};

use super::closings::Flaw;
use crate::{
    dynamo::{
        StoreError, fan_out,
        item::{Item, text_of},
    },
    legacy::{JOURNAL, is_bare_booking},
    store::Store,
    tx::{
        Attempt, Reads,
        records::{address_of, slot},
    },
};

const PROBLEMS_KEPT: usize = 200;
const ITEMS_PER_PAGE: i32 = 400;

/// What the audit found.
#[derive(Clone, Debug, Default, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Audit {
    /// Whether it found no problem.
    pub ok: bool,
    /// What is wrong, each in a sentence that starts with its record. It lists the first 200.
    pub problems: Vec<String>,
    /// How many problems there are, including those that are not listed.
    pub problem_count: u64,
    /// How many users were checked.
    pub users: u64,
    /// How many entries were checked.
    pub entries: u64,
}

/// An audit that is under way. It can be stored, and carried on later.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AuditRun {
    pub so_far: Audit,
    after: Option<Address>,
    /// It met items that a function of format 1 had written since the last backfill.
    #[serde(rename = "has_filed")]
    has_backfilled: bool,
}

impl Audit {
    fn of(address: &Address, problems: Vec<String>) -> Self {
        let (kind, id) = address.partition.split_once('#').unwrap_or((&address.partition, ""));
        let name = if id.is_empty() || kind == "journal" { kind.to_owned() } else { format!("{kind} {}", quoted(id)) };
        let problems: Vec<_> = problems.iter().map(|problem| format!("{name}: {problem}")).collect();
        Self { problem_count: problems.len() as u64, problems, ..Self::default() }
    }

    fn add(&mut self, part: Self) {
        self.users += part.users;
        self.entries += part.entries;
        self.problem_count += part.problem_count;
        self.problems.extend(part.problems);
        self.problems.truncate(PROBLEMS_KEPT);
    }
}

/// A record that cannot be read is a finding, and no reason to stop.
fn or_finding(address: &Address, result: Result<Audit, StoreError>) -> Result<Audit, StoreError> {
    match result {
        Err(error) if !error.is_passing() => {
            let problems = vec![format!("{}: {error}", quoted(&address.partition))];
            Ok(Audit { problem_count: 1, problems, ..Audit::default() })
        }
        result => result,
    }
}

impl Store {
    /// Checks the balances against the entries, each record against its entries and reserves, each
    /// entry's copies against each other, and the closings against the journal.
    pub async fn audit(&self, progress: impl Fn(&Audit)) -> Result<Audit, StoreError> {
        let mut run = AuditRun::default();
        while self.audit_step(&mut run).await? {
            progress(&run.so_far);
        }
        Ok(run.so_far)
    }

    /// Checks one more page, and says whether another follows. A step that fails changes nothing in `run`.
    pub async fn audit_step(&self, run: &mut AuditRun) -> Result<bool, StoreError> {
        self.ensure_backfilled().await?;
        let (items, after) = self.scan(run.after.as_ref(), |scan| scan.limit(ITEMS_PER_PAGE)).await?;
        let has_backfilled = self.backfill_items(&JOURNAL, &items).await?;
        let alone =
            items.iter().filter(|item| matches!(text_of(item, "kind"), Some(User::KIND | Closing::KIND | Span::KIND)));
        let alone = fan_out(alone.map(|item| self.audit_item(item)).collect()).await?;
        let together = self.cross_check(&items).await?;

        alone.into_iter().chain(together).for_each(|part| run.so_far.add(part));
        run.has_backfilled |= has_backfilled;
        run.after = after;
        if run.after.is_none() && run.has_backfilled && run.so_far.problem_count > 0 {
            // A record may have been checked before its entries were filed.
            *run = AuditRun::default();
            return Ok(true);
        }
        run.so_far.ok = run.after.is_none() && run.so_far.problem_count == 0;
        Ok(run.after.is_some())
    }

    async fn audit_item(&self, item: &Item) -> Result<Audit, StoreError> {
        let address = address_of(item);
        let check = async {
            let found = slot(item.clone())?;
            if text_of(item, "kind") == Some(User::KIND) {
                let Some(user) = found.record()? else { return Ok(Audit::default()) };
                return self.audit_user(user).await;
            }
            if text_of(item, "kind") == Some(Span::KIND) {
                let Some(span) = found.record::<Span>()? else { return Ok(Audit::default()) };
                let problem = format!("the totals from {} to {} differ from their entries", span.start, span.end());
                return Ok(Audit::of(&address, Vec::from_iter((!self.adds_up(&span).await?).then_some(problem))));
            }
            let Some(closing) = found.record()? else { return Ok(Audit::default()) };
            Ok(Audit::of(&address, Vec::from_iter(self.problem_of(closing).await?)))
        };
        or_finding(&address, check.await)
    }

    /// The sweeper may be mending the closing just now, so it is read again before it counts as wrong.
    async fn problem_of(&self, closing: Closing) -> Result<Option<String>, StoreError> {
        if self.flaw_of(&closing).await?.is_none() {
            return Ok(None);
        }
        let Some(closing) = self.get(closing.key()).await? else { return Ok(None) };
        let remedy = match self.flaw_of(&closing).await? {
            None => return Ok(None),
            Some(Flaw::Wrong) => "",
            Some(Flaw::Short) => match self.ask_for_recount(&closing).await {
                Ok(()) => ": it lacks an entry, so the sweeper will close the books again. Repeat the audit then",
                // Someone who may only read can still audit.
                Err(_) => ": it lacks an entry. Invoke the auditor, which has the books closed again",
            },
        };
        Ok(Some(format!("the closing of {} differs from the journal{remedy}", closing.until)))
    }

    /// The reads are not of one instant, so a problem counts only if fresh reads give it twice more.
    async fn cross_check(&self, items: &[Item]) -> Result<Vec<Audit>, StoreError> {
        let mut suspects = Vec::new();
        for item in items {
            let check = text_of(item, "kind").and_then(check_of).filter(|_| !is_bare_booking(item));
            suspects.extend(check.map(|check| (check, address_of(item), None)));
        }
        let mut reads = Reads::default();
        items.iter().for_each(|item| reads.add(item.clone()));
        for round in 0..3 {
            let records: Vec<_> = suspects.iter().map(|(kind, address, _)| (*kind, address)).collect();
            let found = self.problems_of(&records, std::mem::take(&mut reads)).await?;
            let stands = |((kind, address, before), problems): ((_, _, Option<Vec<String>>), Vec<String>)| {
                let stands = !problems.is_empty() && (round < 2 || before.as_ref() == Some(&problems));
                stands.then_some((kind, address, Some(problems)))
            };
            suspects = suspects.into_iter().zip(found).filter_map(stands).collect();
        }
        Ok(suspects
            .into_iter()
            .map(|(_, address, problems)| Audit::of(&address, problems.unwrap_or_default()))
            .collect())
    }

    /// The records share their round trips.
    async fn problems_of(
        &self,
        records: &[(&ItemCheck, &Address)],
        mut reads: Reads,
    ) -> Result<Vec<Vec<String>>, StoreError> {
        let bookings = records.iter().map(|(kind, address)| self.bookings_to_check(kind, address)).collect();
        let bookings = fan_out(bookings).await?;
        let check_all = |attempt: &mut Attempt| {
            let check = |((kind, address), bookings): (&(&ItemCheck, &Address), &Vec<Booking>)| match attempt
                .run(|tx| (kind.run)(tx, address, bookings))
            {
                Ok((findings, _)) => findings,
                Err(halt) => Findings { problems: vec![attempt.reads.cause_of(halt).to_string()], held: Vec::new() },
            };
            records.iter().zip(&bookings).map(check).collect::<Vec<_>>()
        };
        let findings = self.rerun(&Rulebook::default(), &mut reads, check_all).await?;
        let held: Vec<_> = findings.iter().flat_map(|found| found.held.clone()).collect();
        let events = self.read(&mut reads, Vec::new(), &held).await?;
        let problems = |Findings { mut problems, held }| {
            for id in held {
                let stored = events.get(&id).and_then(|stored| stored.as_ref().ok());
                if stored.is_none_or(|stored| stored.event.is_settled()) {
                    problems.push(format!("it is in doubt because of the event {id}, which is settled or missing"));
                }
            }
            problems
        };
        Ok(findings.into_iter().map(problems).collect())
    }

    /// An unreadable booking is found by its own check.
    async fn bookings_to_check(&self, kind: &ItemCheck, record: &Address) -> Result<Vec<Booking>, StoreError> {
        if !kind.has_bookings {
            return Ok(Vec::new());
        }
        self.bookings(record).await.or_else(|error| if error.is_passing() { Err(error) } else { Ok(Vec::new()) })
    }

    /// A problem counts only if the user did not change meanwhile. One who never holds still is
    /// checked on the entries alone, which cannot change.
    async fn audit_user(&self, mut user: User) -> Result<Audit, StoreError> {
        for _ in 0..3 {
            let audit = self.tally(&user, true).await?;
            if audit.problem_count == 0 {
                return Ok(audit);
            }
            match self.get(user.key()).await? {
                Some(now) if now != user => user = now,
                _ => return Ok(audit),
            }
        }
        self.tally(&user, false).await
    }

    async fn tally(&self, user: &User, is_at_rest: bool) -> Result<Audit, StoreError> {
        let partition = User::partition(&user.id);
        let mut tally = Tally::new(user, is_at_rest);
        let mut entries = self.pages_within::<Entry>(&partition, 500);
        while let Some(page) = entries.try_next().await? {
            page.iter().for_each(|entry| tally.entry(entry));
        }
        let mut backings = self.pages_within::<Backing>(&partition, 500);
        while let Some(page) = backings.try_next().await? {
            page.into_iter().for_each(|backing| tally.backing(backing));
        }
        let mut parties = self.pages_within::<EscrowParty>(&partition, 100);
        while let Some(page) = parties.try_next().await? {
            let keys = page.iter().map(|party| Escrow::key_of(&party.escrow)).collect();
            self.get_all(keys).await?.iter().for_each(|escrow| tally.escrow(escrow));
        }
        let mut reserves = self.pages_within::<Reserve>(&partition, 500);
        while let Some(page) = reserves.try_next().await? {
            page.into_iter().for_each(|reserve| tally.reserve(reserve));
        }
        let problems = tally.problems();
        let problem_count = problems.len() as u64;
        Ok(Audit { users: 1, entries: user.entries, problem_count, problems, ..Audit::default() })
    }
}
