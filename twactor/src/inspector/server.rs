//! Serves the page and passes on its commands, to those on this machine who have the token.

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use futures::channel::oneshot;
use futures::future::{Either, select};
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{AUTHORIZATION, HOST, HeaderName, ORIGIN};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use serde_json::{Value, json};

/// The most bytes in the body of a request, and also in its head.
const MOST_BYTES: usize = 16 << 10;
/// How long a client may take over either.
const PATIENCE: Duration = Duration::from_secs(10);
const MOST_CONNECTIONS: usize = 64;

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const SCRIPTS: [&str; 5] = [
    include_str!("page/common.js"),
    include_str!("page/tree.js"),
    include_str!("page/chart.js"),
    include_str!("page/plot.js"),
    include_str!("page/main.js"),
];

/// A command on its way to the run.
pub(super) struct Order {
    pub name: String,
    pub body: Bytes,
    pub answer: oneshot::Sender<Result<Value, String>>,
}

/// Serves until it is dropped.
pub(super) struct Server {
    pub url: String,
    pub orders: mpsc::Receiver<Order>,
    /// It is dropped after `orders`, so that no request still waits for the run.
    _thread: ServerThread,
}

struct ServerThread(Option<(oneshot::Sender<()>, JoinHandle<()>)>);

impl Drop for ServerThread {
    fn drop(&mut self) {
        if let Some((serving, thread)) = self.0.take() {
            drop(serving);
            _ = thread.join();
        }
    }
}

struct Site {
    port: u16,
    token: String,
    orders: mpsc::Sender<Order>,
    pause: Box<dyn Fn() + Send + Sync>,
}

fn secret() -> String {
    format!("{:032x}", rand::random::<u128>())
}

impl Server {
    /// `pause` is called when a client asks a move to end early.
    pub fn start(pause: Box<dyn Fn() + Send + Sync>) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        let (port, token) = (listener.local_addr()?.port(), secret());
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
        let url = format!("http://127.0.0.1:{port}/?token={token}");
        let ((sender, orders), (serving, over)) = (mpsc::channel(), oneshot::channel());
        let site = Arc::new(Site { port, token, orders: sender, pause });
        let serve = move || runtime.block_on(site.serve(listener, over));
        let thread = thread::Builder::new().name("twactor inspector".into()).spawn(serve)?;
        Ok(Self { url, orders, _thread: ServerThread(Some((serving, thread))) })
    }
}

type Refusal = (StatusCode, String);

impl Site {
    async fn serve(
        self: Arc<Self>,
        listener: tokio::net::TcpListener,
        mut over: oneshot::Receiver<()>,
    ) {
        let connections = GracefulShutdown::new();
        while let Either::Left((accepted, _)) = select(Box::pin(listener.accept()), &mut over).await
        {
            let Some((stream, _)) =
                accepted.ok().filter(|_| connections.count() < MOST_CONNECTIONS)
            else {
                // An error, such as for want of file descriptors, would come again at once.
                tokio::time::sleep(Duration::from_millis(10)).await;
                continue;
            };
            let site = self.clone();
            let service = service_fn(move |request| site.clone().respond(request));
            let mut http = http1::Builder::new();
            http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(MOST_BYTES);
            tokio::spawn(connections.watch(http.serve_connection(TokioIo::new(stream), service)));
        }
        // The answer to the last command may still be on its way out.
        _ = tokio::time::timeout(Duration::from_secs(1), connections.shutdown()).await;
    }

    async fn respond(
        self: Arc<Self>,
        request: Request<Incoming>,
    ) -> Result<Response<Full<Bytes>>, Infallible> {
        let nonce = secret();
        let (status, kind, body) = match self.answer(request).await {
            Ok(Some(json)) => (StatusCode::OK, "application/json", json.to_string()),
            Ok(None) => (StatusCode::OK, "text/html; charset=utf-8", page(&nonce)),
            Err((status, why)) => (status, "application/json", json!({ "error": why }).to_string()),
        };
        let policy = format!(
            "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src data:; \
             connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        );
        let response = Response::builder()
            .status(status)
            .header("content-type", kind)
            .header("content-security-policy", policy)
            .header("x-content-type-options", "nosniff")
            .header("referrer-policy", "same-origin")
            .header("cache-control", "no-store");
        Ok(response.body(body.into()).expect("the headers are valid"))
    }

    /// Gives `None` for the page.
    async fn answer(&self, request: Request<Incoming>) -> Result<Option<Value>, Refusal> {
        self.admit(&request).map_err(|why| (StatusCode::FORBIDDEN, why.into()))?;
        let name = match (request.method(), request.uri().path()) {
            (&Method::GET, "/") => return Ok(None),
            (&Method::POST, path) if path.starts_with("/api/") => path["/api/".len()..].to_owned(),
            _ => {
                return Err((
                    StatusCode::NOT_FOUND,
                    "GET / for the page, or POST to /api/COMMAND".into(),
                ));
            }
        };
        let body =
            tokio::time::timeout(PATIENCE, Limited::new(request.into_body(), MOST_BYTES).collect());
        let body = match body.await {
            Ok(Ok(body)) => body.to_bytes(),
            Ok(Err(error)) if error.is::<LengthLimitError>() => {
                let why = format!("the body of a request may have at most {MOST_BYTES} bytes");
                return Err((StatusCode::PAYLOAD_TOO_LARGE, why));
            }
            _ => {
                return Err((
                    StatusCode::BAD_REQUEST,
                    "the body of the request did not arrive".into(),
                ));
            }
        };
        if name == "pause" {
            (self.pause)();
            return Ok(Some(json!({})));
        }
        let (answer, answered) = oneshot::channel();
        _ = self.orders.send(Order { name, body, answer });
        match answered.await {
            Ok(result) => result.map(Some).map_err(|why| (StatusCode::BAD_REQUEST, why)),
            Err(_) => Err((StatusCode::GONE, "the run has ended".into())),
        }
    }

    /// `Host` keeps out a site that has pointed its own name at this machine, and `Origin` any other
    /// page in the user's browser.
    fn admit(&self, request: &Request<Incoming>) -> Result<(), &'static str> {
        let header = |name: HeaderName| {
            request.headers().get(name).map(|own| own.to_str().unwrap_or_default())
        };
        let is_ours = |host: &&str| {
            ["127.0.0.1", "localhost"].iter().any(|own| *host == format!("{own}:{}", self.port))
        };
        let host = header(HOST)
            .filter(is_ours)
            .ok_or("the `Host` must be the one in the address that the run printed")?;
        if header(ORIGIN).is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) {
            return Err("a page from another origin may not use the inspector");
        }
        let in_query =
            || request.uri().query()?.split('&').find_map(|pair| pair.strip_prefix("token="));
        let token =
            header(AUTHORIZATION).and_then(|own| own.strip_prefix("Bearer ")).or_else(in_query);
        // The time that this takes does not tell how much of a guess was right.
        let is_right = |token: &str| {
            let difference =
                token.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | a ^ b);
            token.len() == self.token.len() && std::hint::black_box(difference) == 0
        };
        token
            .is_some_and(is_right)
            .then_some(())
            .ok_or("the token is missing or wrong; use the whole address that the run printed")
    }
}

fn page(nonce: &str) -> String {
    PAGE.replace("{nonce}", nonce).replace("{style}", STYLE).replace("{script}", &SCRIPTS.concat())
}
