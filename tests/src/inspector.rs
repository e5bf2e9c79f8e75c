//! A client of the inspector's JSON interface.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::mpsc;
use std::{panic, thread};

use serde_json::{Value, json};
use twactor::prelude::*;

pub struct Client {
    pub host: String,
    pub token: String,
}

impl Client {
    pub fn new(url: &str) -> Self {
        let (host, token) = url.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        Self { host: host.into(), token: token.into() }
    }

    /// Sends a request's head and body as they are, and gives the status and the rest of the answer.
    pub fn exchange(&self, head: &str, body: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        let length = body.len();
        let request =
            format!("{head}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}");
        // A refusal may close the connection before all is sent, and reset it after the answer.
        _ = stream.write_all(request.as_bytes());
        _ = stream.read_to_end(&mut answer);
        let answer = String::from_utf8(answer).unwrap();
        (answer["HTTP/1.1 ".len()..][..3].parse().unwrap(), answer)
    }

    pub fn head(&self, command: &str) -> String {
        let Self { host, token } = self;
        format!("POST /api/{command} HTTP/1.1\r\nHost: {host}\r\nAuthorization: Bearer {token}")
    }

    pub fn try_call(&self, command: &str, body: Value) -> Result<Value, String> {
        let (status, answer) = self.exchange(&self.head(command), &body.to_string());
        let answer: Value = serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap();
        if status == 200 { Ok(answer) } else { Err(answer["error"].as_str().unwrap().into()) }
    }

    #[track_caller]
    pub fn call(&self, command: &str, body: Value) -> Value {
        self.try_call(command, body).unwrap()
    }
}

/// Runs `sim` until `end` under the inspector, lets `drive` use that, and then has the run finish.
pub fn inspect(
    sim: &mut Simulation,
    end: f64,
    drive: impl FnOnce(&Client),
) -> twactor::Result<Report> {
    let ((announce, announced), stop) = (mpsc::channel(), sim.stop_handle());
    thread::scope(|scope| {
        let run = sim.run().until(end).inspect(move |url| announce.send(Client::new(url)).unwrap());
        let run = scope.spawn(|| run.wait());
        if let Ok(client) = announced.recv() {
            let driven = panic::catch_unwind(panic::AssertUnwindSafe(|| drive(&client)));
            driven.unwrap_or_else(|panic| {
                stop.stop();
                panic::resume_unwind(panic)
            });
            _ = client.call("finish", json!({}));
        }
        run.join().unwrap()
    })
}
