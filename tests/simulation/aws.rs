//! AWS as the SDK's HTTP layer sees it: the embedded DynamoDB, queues and parameters of our own, and faults.

use std::{
    cell::Cell,
    collections::BTreeMap,
    ops::Range,
    sync::{Arc, Mutex},
    time::Duration,
};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{Request, Response};
use ledgerhook::local::Embedded;
use ledgerhook_platform::{Transport, TransportError};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use crate::chaos::Chaos;

tokio::task_local! {
    /// For one delivery: whether the table has its event as unfinished, with no message tried since.
    pub(crate) static OWES_MESSAGE: Cell<bool>;
}

pub(crate) struct Queued {
    pub(crate) visible_at: Instant,
    pub(crate) body: String,
    pub(crate) receives: u32,
}

pub(crate) struct FaultyAws {
    pub(crate) tables: Embedded,
    pub(crate) state: Mutex<State>,
    chaos: Arc<Chaos>,
    started: Instant,
    /// Each call holds a clone while it is under way.
    under_way: Arc<()>,
}

#[derive(Default)]
pub(crate) struct State {
    /// By the last word of the queue's URL.
    pub(crate) queues: BTreeMap<String, Vec<Queued>>,
    pub(crate) parameters: BTreeMap<String, String>,
    /// Each call's operation and request, once someone has asked for them.
    pub(crate) calls: Option<Vec<(String, Value)>>,
    /// One for each read that SSM will refuse.
    pub(crate) throttled_reads: Range<u32>,
    /// The next write that has this text fails at once, and lands half a second later.
    pub(crate) overtaken: Option<&'static str>,
    /// The most calls that were under way at once. On AWS each has a socket.
    pub(crate) most_at_once: usize,
    down_until: BTreeMap<String, Instant>,
    /// The last answer to each index query, for a lagging index to give again.
    index_answers: BTreeMap<String, Value>,
    trace: String,
}

pub(crate) fn answer(status: u16, body: &Value) -> Response<Bytes> {
    Response::builder().status(status).body(body.to_string().into()).unwrap()
}

fn error(status: u16, kind: &str) -> Response<Bytes> {
    answer(status, &json!({ "__type": kind, "message": "injected" }))
}

fn queue_name(url: &Value) -> &str {
    url.as_str().unwrap().rsplit('-').next().unwrap()
}

impl FaultyAws {
    pub(crate) fn new(chaos: Arc<Chaos>) -> Self {
        Self {
            tables: Embedded::open(None).unwrap(),
            state: Mutex::default(),
            chaos,
            started: Instant::now(),
            under_way: Arc::default(),
        }
    }

    pub(crate) fn trace(&self) -> String {
        self.state.lock().unwrap().trace.clone()
    }

    /// A call with no faults and no delay.
    pub(crate) fn direct(&self, operation: &str, request: &Value) -> Value {
        serde_json::from_slice(self.tables.dynamodb(operation, request.to_string().as_bytes()).body()).unwrap()
    }

    /// Half of a round trip: 5 ms, or anything up to 20 while there are faults.
    async fn travel(&self) {
        sleep(if self.chaos.is_on() { self.chaos.millis(1..=20) } else { Duration::from_millis(5) }).await;
    }

    async fn call(&self, service: &str, operation: &str, body: Bytes) -> Result<Response<Bytes>, TransportError> {
        let (chaos, now) = (&self.chaos, Instant::now());
        chaos.count("AWS calls");
        let under_way = self.under_way.clone();
        let is_down = {
            let mut state = self.state.lock().unwrap();
            state.most_at_once = state.most_at_once.max(Arc::strong_count(&under_way) - 1);
            state.trace = ledgerhook_model::base::digest(&[
                &state.trace,
                operation,
                &format!("{:?} {}", now - self.started, body.len()),
            ]);
            if let Some(calls) = &mut state.calls {
                calls.push((operation.to_owned(), serde_json::from_slice(&body).unwrap()));
            }
            let until = state.down_until.entry(service.to_owned()).or_insert(now);
            if *until <= now && chaos.strikes("outage") {
                *until = now + chaos.millis(500..=8000);
            }
            *until > now && chaos.is_on()
        };
        if operation == "SendMessage" {
            let _ = OWES_MESSAGE.try_with(|owes| owes.set(false));
        }
        self.travel().await;
        if is_down {
            return Ok(error(503, "ServiceUnavailable"));
        }
        let has_text = |text: &mut &str| operation == "PutItem" && str::from_utf8(&body).unwrap().contains(*text);
        if self.state.lock().unwrap().overtaken.take_if(has_text).is_some() {
            let tables = self.tables.clone();
            tokio::spawn(async move { (sleep(Duration::from_millis(500)).await, tables.dynamodb("PutItem", &body)) });
            return Err(TransportError("connection reset".to_owned()));
        }
        if chaos.strikes("call refused") {
            return Err(TransportError("connection refused".to_owned()));
        }
        if chaos.strikes("call throttled") {
            return Ok(error(400, "ThrottlingException"));
        }
        if service.starts_with("Dynamo") && chaos.strikes("call landed late") {
            let (tables, operation, delay) = (self.tables.clone(), operation.to_owned(), chaos.millis(1000..=15_000));
            tokio::spawn(async move { (sleep(delay).await, tables.dynamodb(&operation, &body)) });
            return std::future::pending().await;
        }
        if chaos.strikes("call hung") {
            return std::future::pending().await;
        }
        let response = if service.starts_with("Dynamo") {
            self.dynamodb(operation, &body)
        } else {
            self.other(operation, &serde_json::from_slice(&body).unwrap())
        };
        self.travel().await;
        if chaos.strikes("answer lost") {
            return Err(TransportError("connection reset".to_owned()));
        }
        if operation == "TransactWriteItems"
            && response.status() == 200
            && str::from_utf8(&body).unwrap().contains("ticket#")
        {
            chaos.count("bundles");
        }
        if operation == "PutItem" {
            let says_unfinished =
                String::from_utf8_lossy(if response.status() == 200 { &body } else { response.body() })
                    .contains("\"received#");
            let _ = OWES_MESSAGE.try_with(|owes| owes.set(says_unfinished));
        }
        Ok(response)
    }

    fn dynamodb(&self, operation: &str, body: &[u8]) -> Response<Bytes> {
        let (chaos, parsed) = (&self.chaos, || serde_json::from_slice::<Value>(body).unwrap());
        let cancel = |code: &str| {
            let mut reasons = vec![json!({ "Code": "None" }); parsed()["TransactItems"].as_array().unwrap().len()];
            let index = chaos.number(0..=reasons.len() as u64 - 1);
            reasons[index as usize] = json!({ "Code": code });
            answer(400, &json!({ "__type": "TransactionCanceledException", "CancellationReasons": reasons }))
        };
        match operation {
            "PutItem" if chaos.strikes("transaction conflict") => error(400, "TransactionConflictException"),
            "TransactWriteItems" if chaos.strikes("transaction conflict") => cancel("TransactionConflict"),
            "TransactWriteItems" if chaos.strikes("transaction throttled") => cancel("ThrottlingError"),
            // The rest is read later, so the reads of one batch are not of one instant.
            "BatchGetItem" if chaos.strikes("keys unprocessed") => {
                let (mut request, mut left) = (parsed(), json!({}));
                let tables = request["RequestItems"].as_object_mut().unwrap();
                tables.retain(|table, wanted| {
                    let keys = wanted["Keys"].as_array_mut().unwrap();
                    left[table] = json!({ "Keys": keys.split_off(chaos.number(0..=keys.len() as u64 - 1) as usize), "ConsistentRead": true });
                    !keys.is_empty()
                });
                let mut response =
                    if tables.is_empty() { json!({ "Responses": {} }) } else { self.direct(operation, &request) };
                response["UnprocessedKeys"] = left;
                answer(200, &response)
            }
            "Query" | "Scan" if chaos.is_on() => {
                let mut request = parsed();
                let question = json!([
                    request["ExpressionAttributeValues"][":partition"],
                    request["KeyConditionExpression"],
                    request["ExclusiveStartKey"]
                ])
                .to_string();
                if request.get("IndexName").is_some() && chaos.strikes("index lagged") {
                    return answer(
                        200,
                        self.state.lock().unwrap().index_answers.get(&question).unwrap_or(&json!({ "Items": [] })),
                    );
                }
                if chaos.strikes("short page") {
                    request["Limit"] = 1.into();
                }
                let response = self.direct(operation, &request);
                self.state.lock().unwrap().index_answers.insert(question, response.clone());
                answer(200, &response)
            }
            _ => self.tables.dynamodb(operation, body),
        }
    }

    fn other(&self, operation: &str, request: &Value) -> Response<Bytes> {
        let body = match operation {
            "CreateQueue" => json!({ "QueueUrl": request["QueueName"] }),
            "GetQueueAttributes" => {
                let visible = self.visible(queue_name(&request["QueueUrl"]));
                json!({ "Attributes": { "ApproximateNumberOfMessages": visible.to_string() } })
            }
            "GetParameter" if self.state.lock().unwrap().throttled_reads.next().is_some() => {
                return error(400, "ThrottlingException");
            }
            "GetParameter" => match self.state.lock().unwrap().parameters.get(request["Name"].as_str().unwrap()) {
                Some(value) if value == "deleted" => return error(400, "ParameterNotFound"),
                Some(value) => json!({ "Parameter": { "Value": value } }),
                None => return error(500, "InternalServerError"),
            },
            "SendMessage" => {
                self.enqueue(&request["QueueUrl"], request);
                json!({ "MessageId": "1" })
            }
            "SendMessageBatch" => {
                let (refused, taken): (Vec<_>, Vec<_>) = request["Entries"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .partition(|_| self.chaos.strikes("message refused in a batch"));
                taken.iter().for_each(|entry| self.enqueue(&request["QueueUrl"], entry));
                let failed: Vec<_> = refused
                    .iter()
                    .map(|entry| json!({ "Id": entry["Id"], "Code": "InternalError", "SenderFault": false }))
                    .collect();
                json!({ "Successful": [], "Failed": failed })
            }
            other => panic!("unexpected call {other}"),
        };
        answer(200, &body)
    }

    fn enqueue(&self, url: &Value, message: &Value) {
        let (chaos, body) = (&self.chaos, message["MessageBody"].as_str().unwrap());
        assert!(body.is_ascii(), "SQS refuses some characters");
        let copies = if chaos.strikes("message lost") { 0 } else { 1 + u32::from(chaos.strikes("message repeated")) };
        for _ in 0..copies {
            let extra = if chaos.strikes("message delayed") { chaos.millis(0..=20_000) } else { Duration::ZERO };
            let visible_at =
                Instant::now() + Duration::from_secs(message["DelaySeconds"].as_u64().unwrap_or(0)) + extra;
            self.state.lock().unwrap().queues.entry(queue_name(url).to_owned()).or_default().push(Queued {
                visible_at,
                body: body.to_owned(),
                receives: 0,
            });
        }
    }

    pub(crate) fn visible(&self, queue: &str) -> usize {
        let state = self.state.lock().unwrap();
        state.queues.get(queue).into_iter().flatten().filter(|message| message.visible_at <= Instant::now()).count()
    }

    /// Up to `most` visible messages. While there are faults, they are any of them.
    pub(crate) fn receive(&self, queue: &str, most: usize) -> Vec<Queued> {
        let mut state = self.state.lock().unwrap();
        let messages = state.queues.entry(queue.to_owned()).or_default();
        if self.chaos.is_on() && !messages.is_empty() {
            let turn = self.chaos.number(0..=messages.len() as u64 - 1);
            messages.rotate_left(turn as usize);
        }
        messages.extract_if(.., |message| message.visible_at <= Instant::now()).take(most).collect()
    }
}

impl Transport for FaultyAws {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Result<Response<Bytes>, TransportError>> {
        let (head, body) = request.into_parts();
        Box::pin(async move {
            let (service, operation) = head.headers["x-amz-target"].to_str().unwrap().split_once('.').unwrap();
            self.call(service, operation, body).await
        })
    }
}
