//! The whole system, through HTTP and as real processes. Every server is on loopback.
#![cfg(test)]

mod api;
mod auditor;
mod command;
mod connections;
mod console;
mod deployed;
mod doctor;
mod effects;
mod export;
mod flows;
mod import;
mod kyc;
mod lambdas;
mod manual;
mod mock;
mod notifier;
mod openapi;
mod operating;
mod paystack;
mod paystack_api;
mod phones;
mod processes;
mod receiving;
mod reconcile;
mod requests;
mod rig;
mod security;
mod stored;
mod targets;
mod template;
mod warnings;
