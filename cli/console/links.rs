//! The addresses of pages.

use ledgerhook_model::records::EntryKind::{self, *};
use ledgerhook_platform::path_segment;

/// The page of a record, such as a `deposit`.
pub(super) fn page(kind: &str, id: &str) -> String {
    format!("/{kind}s/{}", path_segment(id))
}

/// The kind of record that an entry is made for.
pub(super) fn cause(entry: EntryKind) -> &'static str {
    match entry {
        Deposit | Refund | DepositReturn => "deposit",
        Withdrawal | WithdrawalReturn | WithdrawalCorrection | ProviderFee | ProviderFeeReturn => "withdrawal",
        EscrowLock | EscrowRelease | EscrowCancel => "escrow",
        Transfer => "transfer",
        Adjustment => "adjustment",
    }
}
