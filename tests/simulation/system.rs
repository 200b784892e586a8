//! The functions, built as their mains build them, on the simulated platform.

use std::{
    collections::BTreeMap,
    rc::Rc,
    sync::{Arc, Mutex},
};

use axum::{Router, body::Body};
use http_body_util::BodyExt;
use ledgerhook::local::{dummy_aws, provision};
use ledgerhook_consumer::Consumer;
use ledgerhook_ingress::{Answer, Receiver};
use ledgerhook_model::{
    base::{Provider, Timestamp},
    rulebook::Policy,
};
use ledgerhook_notifier::Notifier;
use ledgerhook_platform::{Clock, Log, Platform, Vars};
use ledgerhook_providers::{Delivery, dialect, ping_public_key};
use ledgerhook_sweeper::Sweeper;
use serde_json::Value;
use tower::ServiceExt;

use crate::{aws::FaultyAws, chaos::Chaos, outside::Outside, stories::LIMITS};

/// A provider whose payments are settled by marks.
pub(crate) const NO_RECEIVER: &str = "zenith";
pub(crate) const KEY: &str = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";
pub(crate) const WRONG_KEY: &str = "ZmVkY2JhOTg3NjU0MzIxMGZlZGNiYTk4NzY1NDMyMTA=";

pub(crate) struct System {
    pub(crate) chaos: Arc<Chaos>,
    pub(crate) aws: Arc<FaultyAws>,
    pub(crate) outside: Arc<Outside>,
    pub(crate) consumer: Consumer,
    pub(crate) notifier: Notifier,
    pub(crate) sweeper: Sweeper,
    receivers: BTreeMap<Provider, Receiver>,
    api: Router,
    pub(crate) platform: Platform,
    /// The lines that the functions have logged, above the level `INFO`.
    pub(crate) warnings: Arc<Mutex<String>>,
}

impl System {
    pub(crate) async fn new(seed: u64) -> Rc<Self> {
        Self::with_extra_providers(seed, NO_RECEIVER).await
    }

    pub(crate) async fn with_extra_providers(seed: u64, names: &str) -> Rc<Self> {
        let chaos = Arc::new(Chaos::new(seed));
        let aws = Arc::new(FaultyAws::new(chaos.clone()));
        let outside = Arc::new(Outside {
            chaos: chaos.clone(),
            deposits: Default::default(),
            app: Default::default(),
            whatsapp: Default::default(),
        });
        let mut vars = [
            ("MODE", "test"),
            ("EXTRA_PROVIDERS", names),
            ("KYC_POLICY_PARAMETER", "policy"),
            ("COMPOSE_API_KEY", "key"),
            ("COMPOSE_API_URL", "http://compose.test"),
            ("APP_WEBHOOK_URL", "http://app.test"),
            ("APP_WEBHOOK_SECRET", KEY),
            ("WHATSAPP_API_URL", "http://whatsapp.test"),
            ("WHATSAPP_PHONE_ID", "1"),
            ("WHATSAPP_TOKEN", "token"),
        ]
        .iter()
        .fold(Vars::default(), |vars, (name, value)| vars.with(name, *value));
        aws.state.lock().unwrap().parameters.insert("policy".to_owned(), [Policy::DEFAULT, LIMITS].concat());
        for &provider in Provider::ALL {
            let variable = dialect(provider).secret_variable;
            let key = if provider == Provider::Ping { ping_public_key(KEY).unwrap() } else { KEY.to_owned() };
            aws.state.lock().unwrap().parameters.insert(provider.to_string(), key);
            vars = vars.with(&format!("{variable}_PARAMETER"), provider.name());
        }
        let started = tokio::time::Instant::now();
        let clock = Clock::new(move || Timestamp::from_millis(1_800_000_000_000).plus(started.elapsed()));
        let is_verbose = std::env::var_os("SIMULATION_LOG").is_some();
        let warnings = Arc::new(Mutex::new(String::new()));
        let kept = warnings.clone();
        let log = Log::new(clock.clone(), move |line| {
            if !line.contains(r#""level":"INFO""#) {
                kept.lock().unwrap().push_str(line);
            }
            if is_verbose {
                print!("{line}")
            }
        });
        let cloud = dummy_aws(Vars::default(), aws.clone());
        let platform =
            Platform { vars: provision(&cloud, vars).await.unwrap(), clock, log, aws: cloud, web: outside.clone() };
        let system = Self::deploy(platform, chaos, aws, outside, warnings).await;
        // The product's own jitter and nonces come from this thread's generator.
        fastrand::seed(seed);
        system
    }

    /// New processes on the same tables and queues, with one variable changed.
    pub(crate) async fn redeploy(&self, name: &str, value: &str) -> Rc<Self> {
        let platform = Platform { vars: self.platform.vars.clone().with(name, value), ..self.platform.clone() };
        Self::deploy(platform, self.chaos.clone(), self.aws.clone(), self.outside.clone(), self.warnings.clone()).await
    }

    async fn deploy(
        platform: Platform,
        chaos: Arc<Chaos>,
        aws: Arc<FaultyAws>,
        outside: Arc<Outside>,
        warnings: Arc<Mutex<String>>,
    ) -> Rc<Self> {
        Rc::new(Self {
            receivers: Provider::ALL
                .iter()
                .map(|&provider| (provider, Receiver::new(dialect(provider), &platform).unwrap()))
                .collect(),
            consumer: Consumer::new(&platform).await.unwrap(),
            notifier: Notifier::new(&platform).await.unwrap(),
            sweeper: Sweeper::new(&platform).unwrap(),
            api: ledgerhook_api::router(&platform).await.unwrap(),
            chaos,
            aws,
            outside,
            platform,
            warnings,
        })
    }

    pub(crate) async fn deliver(&self, provider: Provider, key: &str, body: &[u8]) -> Answer {
        let headers = dialect(provider).sign(key, body, self.platform.clock.now()).unwrap();
        self.receivers[&provider].receive(Delivery { headers: &headers, body }, None).await
    }

    pub(crate) async fn respond(&self, method: &str, path: &str, body: &Value) -> http::Response<Body> {
        let body = if body.is_null() { Body::empty() } else { body.to_string().into() };
        let request = http::Request::builder().method(method).uri(format!("/v1/{path}")).body(body).unwrap();
        self.api.clone().oneshot(request).await.unwrap()
    }

    pub(crate) async fn call(&self, method: &str, path: &str, body: &Value) -> (u16, Value) {
        let (head, body) = self.respond(method, path, body).await.into_parts();
        (head.status.as_u16(), serde_json::from_slice(&body.collect().await.unwrap().to_bytes()).unwrap())
    }

    pub(crate) async fn get(&self, path: &str) -> Value {
        let (status, answer) = self.call("GET", path, &Value::Null).await;
        assert_eq!(status, 200, "{path}: {answer}");
        answer
    }

    pub(crate) async fn list(&self, path: &str) -> Vec<Value> {
        let (mut items, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self.get(&format!("{path}&limit=1000&cursor={cursor}")).await;
            items.extend(page["items"].as_array().unwrap().iter().cloned());
            let Some(next) = page["next"].as_str() else { return items };
            cursor = next.to_owned();
        }
    }
}
