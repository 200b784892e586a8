//! One module for each command.

pub(crate) mod accept;
pub(crate) mod adjust;
pub(crate) mod audit;
pub(crate) mod books;
pub(crate) mod console;
pub(crate) mod demo;
pub(crate) mod doctor;
pub(crate) mod events;
pub(crate) mod export;
pub(crate) mod find;
pub(crate) mod freeze;
pub(crate) mod import;
pub(crate) mod lift;
pub(crate) mod notifications;
pub(crate) mod payments;
pub(crate) mod reconcile;
pub(crate) mod replay;
pub(crate) mod send;
pub(crate) mod serve;
pub(crate) mod user;
pub(crate) mod verify;
