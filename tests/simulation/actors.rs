//! Those who act on the system: Lambda's pollers and timer, the providers, and the application.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
    rc::Rc,
    time::Duration,
};

use ledgerhook_ingress::Answer;
use ledgerhook_model::{EventId, Provider};
use ledgerhook_store::{Batch, Message};
use ledgerhook_sweeper::Sweeper;
use serde_json::{Value, json};
use tokio::{
    task::spawn_local,
    time::{Instant, sleep, timeout},
};

use crate::{
    aws::{OWES_MESSAGE, Queued},
    stories::Step,
    system::{KEY, System, WRONG_KEY},
};

/// Runs one invocation. It ends at its time limit, or dies at a random moment, which can be
/// between any two calls or in the middle of one.
async fn invoke<T>(system: &System, seconds: u64, function: impl Future<Output = T>) -> Option<T> {
    let life =
        if system.chaos.strikes("function died") { system.chaos.millis(0..=120) } else { Duration::from_secs(seconds) };
    timeout(life, Box::pin(function)).await.ok()
}

pub(crate) fn start_workers(system: &Rc<System>) {
    start_pollers(system);
    start_sweeper(system);
}

pub(crate) fn start_pollers(system: &Rc<System>) {
    for queue in ["events", "events", "events", "events", "app", "app", "app", "whatsapp"] {
        spawn_local(poll(system.clone(), queue));
    }
}

pub(crate) fn start_sweeper(system: &Rc<System>) {
    let system = system.clone();
    spawn_local(async move {
        let mut minutes =
            tokio::time::interval_at(Instant::now() + system.chaos.millis(0..=59_999), Duration::from_secs(60));
        loop {
            minutes.tick().await;
            invoke(&system, 55, system.sweeper.sweep(Sweeper::GRACE)).await;
        }
    });
}

pub(crate) fn batch_of(received: &[Queued]) -> Batch {
    Batch {
        messages: received
            .iter()
            .enumerate()
            .map(|(index, one)| Message { id: index.to_string(), body: one.body.clone() })
            .collect(),
    }
}

/// As the template sets it up: a failed message is hidden for three minutes, and dead after five tries.
async fn poll(system: Rc<System>, queue: &'static str) {
    loop {
        let received = system.aws.receive(queue, system.chaos.number(1..=10) as usize);
        if received.is_empty() {
            sleep(system.chaos.millis(20..=400)).await;
            continue;
        }
        let batch = batch_of(&received);
        let reply = match queue {
            "events" => invoke(&system, 30, system.consumer.handle(&batch)).await,
            _ => invoke(&system, 30, system.notifier.handle(&batch)).await,
        };
        for (one, message) in received.into_iter().zip(&batch.messages) {
            if reply.as_ref().is_none_or(|reply| reply.has_failed(message)) && one.receives < 4 {
                let again =
                    Queued { visible_at: Instant::now() + Duration::from_secs(180), receives: one.receives + 1, ..one };
                system.aws.state.lock().unwrap().queues.entry(queue.to_owned()).or_default().push(again);
            }
        }
    }
}

pub(crate) struct Actors {
    pub(crate) system: Rc<System>,
    pub(crate) acknowledged: RefCell<BTreeSet<EventId>>,
}

impl Actors {
    pub(crate) fn new(system: Rc<System>) -> Rc<Self> {
        Rc::new(Self { system, acknowledged: RefCell::default() })
    }

    pub(crate) async fn play(self: Rc<Self>, script: Vec<Step>) {
        let chaos = &self.system.chaos;
        sleep(chaos.millis(0..=8000)).await;
        let mut deliveries = Vec::new();
        for step in script {
            match step {
                Step::Webhook(provider, body) => {
                    // Its repeats come at once or much later, and all of them race the steps that follow.
                    for _ in 0..chaos.number(1..=12) {
                        let delay = chaos.millis(0..=[30, 30, 3000, 20_000][chaos.number(0..=3) as usize]);
                        deliveries.push(spawn_local(self.clone().send(provider, body.clone(), delay)));
                    }
                }
                Step::Call(method, path, body) => {
                    assert!(self.call(method, &path, &body).await.0 < 300, "{method} {path} was refused")
                }
                Step::Try(method, path, body) => {
                    assert!(matches!(self.call(method, &path, &body).await.0, 200 | 201 | 409))
                }
                Step::Await(path, status) => {
                    let patience = Instant::now() + Duration::from_secs(7200);
                    while self.call("GET", &path, &Value::Null).await.1["status"] != status {
                        assert!(Instant::now() < patience, "{path} never became {status}");
                        sleep(Duration::from_secs(8)).await;
                    }
                }
            }
            sleep(chaos.millis(0..=60)).await;
        }
        for delivery in deliveries {
            delivery.await.unwrap();
        }
    }

    /// The application repeats a call until it has an answer.
    async fn call(&self, method: &str, path: &str, body: &Value) -> (u16, Value) {
        loop {
            self.system.chaos.count("API calls");
            match invoke(&self.system, 29, self.system.call(method, path, body)).await {
                None | Some((503, _)) => sleep(self.system.chaos.millis(100..=3000)).await,
                Some((500.., answer)) => panic!("{method} {path}: {answer}"),
                Some(answer) => return answer,
            }
        }
    }

    /// A provider tries until it gets a 200, with longer and longer pauses.
    async fn send(self: Rc<Self>, provider: Provider, body: Vec<u8>, delay: Duration) {
        let (system, chaos) = (&self.system, &self.system.chaos);
        sleep(delay).await;
        if chaos.number(0..=19) == 0 {
            chaos.count("forgeries");
            let forged = String::from_utf8_lossy(&body).replace("story", "forgery");
            assert!(!matches!(system.deliver(provider, WRONG_KEY, forged.as_bytes()).await, Answer::Received(_)));
        }
        for pause in 0.. {
            chaos.count("deliveries");
            let started = Instant::now();
            let delivery = async { (system.deliver(provider, KEY, &body).await, OWES_MESSAGE.with(Cell::get)) };
            let answered = invoke(system, 10, OWES_MESSAGE.scope(Cell::new(false), delivery)).await;
            assert!(started.elapsed() <= Duration::from_millis(3500), "an answer took {:?}", started.elapsed());
            match answered {
                Some((Answer::Received(id), owes_message)) => {
                    let stored = system
                        .aws
                        .direct("GetItem", &json!({ "TableName": "ledgerhook-events", "Key": { "pk": { "S": id } } }));
                    assert!(stored.get("Item").is_some(), "{id} was acknowledged, and is not stored");
                    assert!(
                        !owes_message || started.elapsed() > Duration::from_secs(3),
                        "{id} is unfinished, and was not queued"
                    );
                    self.acknowledged.borrow_mut().insert(id);
                    return;
                }
                None | Some((Answer::Unavailable, _)) => sleep(Duration::from_secs(1 << pause.min(4))).await,
                Some((other, _)) => panic!("an authentic event got {other:?}"),
            }
        }
    }
}
