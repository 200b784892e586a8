//! What happens, and the model of how it must end. The model is plain arithmetic on what each
//! story sends, and uses none of the product's code.

use std::collections::BTreeMap;

use ledgerhook::fixtures;
use ledgerhook_model::Provider::{self, *};
use serde_json::{Value, json};

use crate::outside::Outside;

/// So few that most events race others for a wallet.
const SHARED_USERS: usize = 4;
const OPENING: i64 = 100_000_000;

#[derive(Clone)]
pub(crate) enum Step {
    Webhook(Provider, Vec<u8>),
    /// An API call that must succeed.
    Call(&'static str, String, Value),
    /// One that may be refused.
    Try(&'static str, String, Value),
    /// Wait until the record has the status.
    Await(String, &'static str),
}

pub(crate) struct Plan {
    /// Each is played in order, and all of them side by side.
    pub(crate) scripts: Vec<Vec<Step>>,
    /// Kobo, available and locked.
    pub(crate) wallets: BTreeMap<String, (i64, i64)>,
    pub(crate) statuses: Vec<(String, &'static str)>,
    pub(crate) tiers: Vec<(String, u64)>,
    /// The references of payments that are credited.
    pub(crate) credited: Vec<String>,
    /// The escrows whose sellers are invited.
    pub(crate) invited: Vec<String>,
    dice: fastrand::Rng,
}

fn naira(kobo: i64) -> String {
    format!("{}.{:02}", kobo / 100, kobo % 100)
}

pub(crate) fn money(kobo: i64) -> Value {
    json!({ "asset": "NGN", "value": naira(kobo) })
}

fn put(path: String, body: Value) -> Step {
    Step::Call("PUT", path, body)
}

fn hook(provider: Provider, name: &str, edits: &[String]) -> Step {
    Step::Webhook(provider, fixtures::edited(fixtures::body(provider, name).unwrap(), edits).unwrap())
}

pub(crate) fn charge(reference: &str, kobo: i64) -> Step {
    hook(
        Paystack,
        "charge.success",
        &[format!("data.reference={reference}"), format!("data.amount={kobo}"), "data.requested_amount=null".into()],
    )
}

fn transfer(reference: &str, end: &str, kobo: i64) -> Step {
    hook(
        Paystack,
        &format!("transfer.{end}"),
        &[
            format!("data.reference={reference}"),
            format!("data.transfer_code={reference}"),
            format!("data.amount={kobo}"),
        ],
    )
}

fn conduit(reference: &str, status: &str, kobo: i64) -> Step {
    let side = |name| format!("data.transaction.{name}.amount={}", money(kobo));
    hook(
        Conduit,
        &format!("transaction.{status}"),
        &[format!("data.transaction.id={reference}"), side("source"), side("destination")],
    )
}

fn compose(name: &str, reference: &str, user: &str, status: &str) -> Step {
    hook(
        Compose,
        name,
        &[
            format!("event_id={reference}-{status}"),
            format!("data.transaction_id={reference}"),
            format!("data.customer_id={user}"),
            format!("data.status={status}"),
        ],
    )
}

impl Plan {
    pub(crate) fn new(seed: u64, stories: usize, outside: &Outside) -> Self {
        let (scripts, wallets, statuses, tiers, credited, invited) = Default::default();
        let mut plan =
            Self { scripts, wallets, statuses, tiers, credited, invited, dice: fastrand::Rng::with_seed(!seed) };
        for index in 0..stories {
            let (id, user, kobo) = (
                format!("story{index}"),
                format!("shared{}", plan.dice.usize(..SHARED_USERS)),
                plan.dice.i64(1000..1_000_000),
            );
            match plan.dice.u8(..10) {
                0 | 1 => plan.top_up(&id, &user, kobo),
                2 => plan.bank_transfer(&id, &user, kobo),
                3 | 4 => plan.withdrawal(&id, &user, kobo),
                5 => plan.other_deposit(&id, &user, kobo),
                6 => plan.compose_deposit(&id, &user, kobo, outside),
                7 => plan.escrow(&id, &user, kobo),
                8 => plan.kyc(&id),
                _ => plan.overspend(&id),
            }
        }
        plan
    }

    /// A script that first makes sure of its user, as several may do at once.
    fn as_user(&mut self, user: &str, steps: impl IntoIterator<Item = Step>) {
        self.wallets.entry(user.to_owned()).or_insert((OPENING, 0));
        let links = json!({ "paystack": user, "compose": user, "conduit": user, "conduit-v2": user });
        let opening = json!({ "user": user, "amount": money(OPENING), "direction": "credit", "note": "opening" });
        let start = [
            put(format!("users/{user}"), json!({ "phone": "+2348000000001", "links": links })),
            put(format!("adjustments/{user}"), opening),
        ];
        self.scripts.push(start.into_iter().chain(steps).collect());
    }

    /// Events that wait for nothing, and so may come before the application's call.
    fn anytime(&mut self, mut events: Vec<Step>) {
        self.dice.shuffle(&mut events);
        self.scripts.push(events);
    }

    fn add(&mut self, user: &str, kobo: i64) {
        self.wallets.get_mut(user).unwrap().0 += kobo;
    }

    fn credit(&mut self, user: &str, reference: &str, kobo: i64) {
        self.add(user, kobo);
        self.credited.push(reference.to_owned());
    }

    fn top_up(&mut self, id: &str, user: &str, kobo: i64) {
        self.as_user(
            user,
            [put(format!("deposits/{id}"), json!({ "user": user, "provider": "paystack", "amount": money(kobo) }))],
        );
        let arrived = kobo - self.dice.choice([0, 0, 500]).unwrap();
        let (mut events, mut refunded, mut disputed) = (vec![charge(id, arrived)], 0, 0);
        for part in 0..self.dice.u8(..3) {
            let amount = self.dice.i64(1..=arrived);
            events.push(if self.dice.bool() {
                refunded += amount;
                hook(
                    Paystack,
                    "refund.processed",
                    &[
                        format!("data.id={id}-{part}"),
                        format!("data.transaction_reference={id}"),
                        format!("data.amount={amount}"),
                    ],
                )
            } else {
                disputed += amount;
                hook(
                    Paystack,
                    "charge.dispute.resolve",
                    &[
                        format!("data.id={id}-{part}"),
                        format!("data.transaction.reference={id}"),
                        format!("data.refund_amount={amount}"),
                    ],
                )
            });
        }
        self.anytime(events);
        let taken = arrived.min(refunded.max(disputed));
        self.credit(user, id, arrived - taken);
        self.statuses.push((
            format!("deposits/{id}"),
            if taken == arrived {
                "refunded"
            } else if arrived < kobo {
                "short"
            } else {
                "succeeded"
            },
        ));
    }

    fn bank_transfer(&mut self, id: &str, user: &str, kobo: i64) {
        self.as_user(user, [put(format!("users/{user}/virtual-accounts/paystack"), json!({}))]);
        let assigned = hook(
            Paystack,
            "dedicatedaccount.assign.success",
            &[format!("data.customer.customer_code={user}"), format!("data.dedicated_account.account_number={user}")],
        );
        let edits = [
            format!("data.reference={id}"),
            format!("data.amount={kobo}"),
            format!("data.authorization.receiver_bank_account_number={user}"),
        ];
        self.anytime(vec![assigned, hook(Paystack, "charge.success.dedicated_nuban", &edits)]);
        self.credit(user, id, kobo);
        self.statuses.push((format!("users/{user}/virtual-accounts/paystack"), "active"));
    }

    fn withdrawal(&mut self, id: &str, user: &str, kobo: i64) {
        let provider = self.dice.choice([Paystack, Paystack, Compose, Conduit]).unwrap();
        let (reference, path) = (format!("{id}-theirs"), format!("withdrawals/{id}"));
        let register = put(path.clone(), json!({ "user": user, "provider": provider, "amount": money(kobo) }));
        self.as_user(user, [register, Step::Call("PATCH", path.clone(), json!({ "reference": reference }))]);
        let ends = [("success", "succeeded"), ("failed", "failed"), ("reversed", "reversed")]
            .into_iter()
            .take(if provider == Paystack { 3 } else { 2 });
        let ends: Vec<_> = ends.filter(|_| self.dice.bool()).collect();
        let event = |&(end, _): &(&str, &str)| match (provider, end) {
            (Paystack, _) => transfer(&reference, end, kobo),
            (Compose, _) => compose(
                "withdrawal.status_changed",
                &reference,
                user,
                if end == "success" { "COMPLETED" } else { "EXPIRED" },
            ),
            _ => conduit(&reference, if end == "success" { "completed" } else { "cancelled" }, kobo),
        };
        self.anytime(ends.iter().map(event).collect());
        let status = ends.last().map_or("pending", |(_, status)| status);
        self.add(user, if matches!(status, "pending" | "succeeded") { -kobo } else { 0 });
        self.statuses.push((path, status));
    }

    fn other_deposit(&mut self, id: &str, user: &str, kobo: i64) {
        let (provider, is_paid) = (self.dice.choice([Ping, Conduit]).unwrap(), self.dice.u8(..4) > 0);
        self.as_user(
            user,
            [put(format!("deposits/{id}"), json!({ "user": user, "provider": provider, "amount": money(kobo) }))],
        );
        let ping = |status: &str| {
            let edits = [
                format!("id={id}-{status}"),
                format!("payload.status.payment_id={id}"),
                format!("payload.status.funds.received_total={kobo}"),
            ];
            hook(Ping, &format!("payment.status.{status}"), &edits)
        };
        let events = match provider {
            Ping => ["funded", "expired", "completed"].map(ping),
            _ => ["funds_received", "cancelled", "completed"].map(|status| conduit(id, status, kobo)),
        };
        self.anytime(events.into_iter().take(2 + usize::from(is_paid)).collect());
        if is_paid {
            self.credit(user, id, kobo);
        }
        self.statuses.push((format!("deposits/{id}"), if is_paid { "succeeded" } else { "failed" }));
    }

    /// The customer is linked, so the webhook can be credited before the deposit is registered.
    fn compose_deposit(&mut self, id: &str, user: &str, kobo: i64, outside: &Outside) {
        let record = json!({ "status": "COMPLETED", "targetCurrency": "NGN", "targetAmount": naira(kobo + 50), "developerFee": { "amount": "0.5" } });
        outside.deposits.lock().unwrap().insert(id.to_owned(), record);
        self.as_user(
            user,
            [put(format!("deposits/{id}"), json!({ "user": user, "provider": "compose", "amount": money(kobo) }))],
        );
        self.anytime(
            ["deposit.created", "deposit.status_changed"]
                .iter()
                .zip(["PROCESSING", "COMPLETED"])
                .map(|(name, status)| compose(name, id, user, status))
                .collect(),
        );
        self.credit(user, id, kobo);
        self.statuses.extend([
            (format!("deposits/{id}"), "succeeded"),
            (format!("resources/compose/transaction/{id}"), "completed"),
        ]);
    }

    fn escrow(&mut self, id: &str, seller: &str, kobo: i64) {
        let (buyer, path) = (format!("{id}-buyer"), format!("escrows/{id}"));
        let mut steps = vec![
            put(format!("users/{buyer}"), json!({})),
            put(path.clone(), json!({ "buyer": buyer, "seller": seller, "amount": money(kobo) })),
        ];
        self.wallets.insert(buyer.clone(), (0, 0));
        for (part, amount) in [("a", 400), ("b", kobo - 400)] {
            let reference = format!("{id}{part}");
            steps.push(put(
                format!("deposits/{reference}"),
                json!({ "user": buyer, "provider": "paystack", "amount": money(amount), "escrow": id }),
            ));
            self.anytime(vec![charge(&reference, amount)]);
            self.credited.push(reference);
        }
        steps.push(Step::Await(path.clone(), "active"));
        let payout = |name: &str, end| {
            [
                put(format!("withdrawals/{id}{name}"), json!({ "provider": "paystack", "escrow": id })),
                transfer(&format!("{id}{name}"), end, kobo),
            ]
        };
        let (status, wallet, earned) = match self.dice.u8(..4) {
            0 => ("released", (0, 0), kobo),
            1 => ("cancelled", (kobo, 0), 0),
            2 => ("payout_failed", (0, kobo), 0),
            _ => ("released", (0, 0), 0),
        };
        match (status, earned) {
            ("cancelled", _) => steps.push(Step::Call("POST", format!("{path}/cancel"), Value::Null)),
            ("payout_failed", _) => {
                steps.extend(payout("p", "success").into_iter().chain([transfer(&format!("{id}p"), "reversed", kobo)]))
            }
            (_, 0) => steps.extend(
                payout("p", "failed")
                    .into_iter()
                    .chain([Step::Await(path.clone(), "payout_failed")])
                    .chain(payout("q", "success")),
            ),
            _ => steps.push(Step::Call("POST", format!("{path}/release"), Value::Null)),
        }
        self.as_user(seller, steps);
        self.add(seller, earned);
        self.wallets.insert(buyer, wallet);
        self.statuses.push((path, status));
        self.invited.push(id.to_owned());
    }

    fn kyc(&mut self, user: &str) {
        self.as_user(user, []);
        let (mut events, mut identity, mut address) = (Vec::new(), false, false);
        for minute in 10..self.dice.u8(11..16) {
            let name = self
                .dice
                .choice([
                    "applicantReviewed",
                    "applicantReviewed",
                    "applicantWorkflowCompleted",
                    "applicantWorkflowCompleted",
                    "applicantReviewed.red",
                    "applicantReset",
                ])
                .unwrap();
            (identity, address) = match name {
                "applicantReviewed" => (true, address),
                "applicantWorkflowCompleted" => (identity, true),
                "applicantReviewed.red" => (false, address),
                _ => (false, false),
            };
            events.push(hook(
                Sumsub,
                name,
                &[
                    format!("externalUserId={user}"),
                    format!("applicantId={user}"),
                    format!("createdAtMs=2026-03-02 09:{minute}:00"),
                ],
            ));
        }
        events.extend(["nin", "bvn"].map(|check| {
            hook(Youverify, check, &[format!("data.id={user}{check}"), format!("data.metadata.user_id={user}")])
        }));
        let onboarded = self.dice.bool();
        for name in ["application.rejected", "application.approved"].iter().take(1 + usize::from(onboarded)) {
            events.push(hook(
                ConduitV2,
                name,
                &[
                    format!("id={user}{name}"),
                    format!("data.organizationId={user}"),
                    format!("data.applicationId={user}"),
                ],
            ));
        }
        self.anytime(events);
        self.tiers.push((user.to_owned(), if identity || onboarded { 1 + 2 * u64::from(address) } else { 0 }));
    }

    /// Three withdrawals of more than half the balance, of which exactly one can pass.
    fn overspend(&mut self, user: &str) {
        for n in 0..3 {
            self.as_user(
                user,
                [Step::Try(
                    "PUT",
                    format!("withdrawals/{user}-{n}"),
                    json!({ "user": user, "provider": "paystack", "amount": money(OPENING / 2 + 1) }),
                )],
            );
        }
        self.add(user, -(OPENING / 2 + 1));
    }
}
