//! How events find their user.

use crate::{
    Address, Books, Halt, Outcome, Provider,
    fact::Who,
    quoted,
    records::{Link, User, Verification},
};

/// Finds whom an event is about, or parks the event under each way of finding out.
pub(super) fn identify(books: &mut Books, provider: Provider, subject: &[Who]) -> Result<Result<User, Outcome>, Halt> {
    let (addresses, lacks): (Vec<Address>, Vec<String>) = subject
        .iter()
        .map(|who| match who {
            Who::User(id) => (User::key_of(id).address, format!("there is no user {}", quoted(id.as_str()))),
            Who::Customer(id) => {
                (Link::key_of(provider, id).address, format!("no user is linked to {}", quoted(id.as_str())))
            }
            Who::Verification(id) => (
                Verification::key_of(id).address,
                format!("the verification {} is not registered", quoted(id.as_str())),
            ),
        })
        .unzip();
    books.want(addresses.clone())?;
    for who in subject {
        let user = match who {
            Who::User(id) => books.get(User::key_of(id))?.map(|user| user.id),
            Who::Customer(id) => books.get(Link::key_of(provider, id))?.map(|link| link.user),
            Who::Verification(id) => books.get(Verification::key_of(id))?.map(|verification| verification.user),
        };
        if let Some(user) = user {
            books.review.user = Some(user.clone());
            return books.follow(User::key_of(&user)).map(Ok);
        }
    }
    Ok(Err(books.wait(addresses, lacks.join(", and "))))
}
