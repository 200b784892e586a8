//! The rules, run against a map.
#![cfg(test)]

mod accepting;
mod accounts;
mod audit;
mod caps;
mod clawbacks;
mod deadlines;
mod deposits;
mod doubts;
mod escrows;
mod fees;
mod format1;
mod former_paths;
mod funds;
mod guards;
mod kyc;
mod lifecycles;
mod limits;
mod links;
mod marks;
mod money;
mod movements;
mod orders;
mod payouts;
mod policy;
mod refunds;
mod reserves;
mod shorthand;
mod sizes;
mod splits;
mod transfers;
mod untrusted;
mod withdrawals;
mod world;
