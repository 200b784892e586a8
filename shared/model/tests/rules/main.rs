//! The rules, run against a map.
#![cfg(test)]

mod accounts;
mod audit;
mod deposits;
mod escrows;
mod kyc;
mod lifecycles;
mod money;
mod orders;
mod policy;
mod withdrawals;
mod world;
