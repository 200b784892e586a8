//! The audit. It is the only reader that scans, and it holds one page at a time.

use futures_util::future::try_join_all;
use ledgerhook_model::{
    Id, Record, quoted,
    records::{Entry, Escrow, EscrowParty, User},
    rules::audit::Tally,
};

use crate::{
    Order, Paging, Store, StoreError,
    item::{Item, address_of, item, slot, text, text_of},
};

const PROBLEMS_KEPT: usize = 200;
const SIDE_BY_SIDE: usize = 16;

/// What the audit found.
#[derive(Debug, Default, serde::Serialize, utoipa::ToSchema)]
pub struct Audit {
    pub ok: bool,
    /// The first 200.
    pub problems: Vec<String>,
    pub problem_count: u64,
    /// How many were checked.
    pub users: u64,
    pub entries: u64,
}

impl Audit {
    fn of_problem(problem: String) -> Self {
        Self { problems: vec![problem], problem_count: 1, ..Self::default() }
    }

    fn add(&mut self, part: Self) {
        self.users += part.users;
        self.entries += part.entries;
        self.problem_count += part.problem_count;
        self.problems.extend(part.problems);
        self.problems.truncate(PROBLEMS_KEPT);
    }
}

impl Store {
    /// Checks every user's balances against the entries and the escrows. It can run beside payments.
    pub async fn audit(&self, progress: impl Fn(&Audit)) -> Result<Audit, StoreError> {
        let scan = (self.inbox.dynamodb.scan().table_name(&self.ledger).consistent_read(true).limit(1000))
            .filter_expression("sk = :user OR sk = :escrow OR sk = :first")
            .set_expression_attribute_values(Some(item([
                (":user", text(User::KIND)),
                (":escrow", text(Escrow::KIND)),
                (":first", text(Entry::FIRST)),
            ])));
        let (mut audit, mut start) = (Audit::default(), None);
        loop {
            let page =
                self.inbox.patience.call("Scan", || scan.clone().set_exclusive_start_key(start.clone()).send()).await?;
            for items in page.items().chunks(SIDE_BY_SIDE) {
                let checks: Vec<_> = items.iter().map(|item| self.audit_item(item)).collect();
                try_join_all(checks).await?.into_iter().for_each(|part| audit.add(part));
                progress(&audit);
            }
            start = page.last_evaluated_key.filter(|key| !key.is_empty());
            if start.is_none() {
                return Ok(Audit { ok: audit.problem_count == 0, ..audit });
            }
        }
    }

    /// A record that cannot be read is a finding, and no reason to stop.
    async fn audit_item(&self, item: &Item) -> Result<Audit, StoreError> {
        let check = async {
            let found = slot(item.clone())?;
            match text_of(item, "sk") {
                Some(User::KIND) => match found.record()? {
                    Some(user) => self.audit_user(user).await,
                    None => Ok(Audit::default()),
                },
                Some(Escrow::KIND) => self.audit_escrow(found.record()?).await,
                _ => self.audit_owner(found.record::<Entry>()?.map(|entry| entry.user)).await,
            }
        };
        check.await.or_else(|error| match error.is_passing() {
            true => Err(error),
            false => Ok(Audit::of_problem(format!("{}: {error}", quoted(&address_of(item).partition)))),
        })
    }

    /// An escrow that its buyer does not list would escape the buyer's tally.
    async fn audit_escrow(&self, escrow: Option<Escrow>) -> Result<Audit, StoreError> {
        let Some(escrow) = escrow.filter(|escrow| escrow.status.is_locked()) else { return Ok(Audit::default()) };
        let party = EscrowParty { user: escrow.buyer, escrow: escrow.id, created_at: escrow.created_at };
        Ok(match self.get(party.key()).await? {
            Some(_) => Audit::default(),
            None => {
                Audit::of_problem(format!("escrow {} is not listed under its buyer", quoted(party.escrow.as_str())))
            }
        })
    }

    async fn audit_owner(&self, user: Option<Id>) -> Result<Audit, StoreError> {
        match user {
            Some(user) if self.get(User::key_of(&user)).await?.is_none() => {
                Ok(Audit::of_problem(format!("user {}: has entries, but no balances", quoted(user.as_str()))))
            }
            _ => Ok(Audit::default()),
        }
    }

    /// The reads are not of one instant, so a problem counts only if the user did not change
    /// meanwhile. One who never holds still is checked on the entries alone, which cannot change.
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
        let mut paging = Some(Paging::first(500));
        while let Some(this) = paging {
            let page = self.within::<Entry>(&partition, Order::OldestFirst, &this).await?;
            page.items.iter().for_each(|entry| tally.entry(entry));
            paging = this.after(page.next);
        }
        let mut paging = Some(Paging::first(100));
        while let Some(this) = paging {
            let page = self.within::<EscrowParty>(&partition, Order::OldestFirst, &this).await?;
            let escrows = self.get_all(page.items.iter().map(|party| Escrow::key_of(&party.escrow)).collect()).await?;
            escrows.iter().for_each(|escrow| tally.escrow(escrow));
            paging = this.after(page.next);
        }
        let problems = tally.problems();
        Ok(Audit {
            users: 1,
            entries: user.entries,
            problem_count: problems.len() as u64,
            problems,
            ..Audit::default()
        })
    }
}
