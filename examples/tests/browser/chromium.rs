//! Drives headless Chromium through its DevTools protocol, over a pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tempfile::TempDir;

/// Chromium reads commands from file descriptor 3, and answers on 4. It needs `--no-sandbox` only for
/// root.
const LAUNCH: &str = r#"[ "$(id -u)" = 0 ] && set -- --no-sandbox "$@"
exec "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 </dev/null >/dev/null"#;
const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run \
    --disable-background-networking --disable-component-update --disable-sync --no-proxy-server";

pub struct Browser {
    process: Child,
    answers: BufReader<ChildStdout>,
    session: Option<String>,
    /// What the page has thrown or been refused.
    pub problems: Vec<Value>,
    /// The address of each request that the page has made.
    pub requests: Vec<String>,
    _profile: TempDir,
}

impl Browser {
    pub fn open(url: &str) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", LAUNCH, "sh"]).args(FLAGS.split_whitespace());
        command.arg(format!("--user-data-dir={}", profile.path().display()));
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap());
        let (problems, requests, session) = Default::default();
        let mut browser = Self { process, answers, session, problems, requests, _profile: profile };
        let target =
            browser.send("Target.createTarget", json!({ "url": "about:blank" }))["targetId"].take();
        let session =
            browser.send("Target.attachToTarget", json!({ "targetId": target, "flatten": true }));
        browser.session = session["sessionId"].as_str().map(String::from);
        for domain in ["Runtime", "Log", "Network"] {
            browser.send(&format!("{domain}.enable"), json!({}));
        }
        let screen =
            json!({ "width": 1440, "height": 860, "deviceScaleFactor": 1, "mobile": false });
        browser.send("Emulation.setDeviceMetricsOverride", screen);
        browser.send("Page.navigate", json!({ "url": url }));
        browser.wait_for("document.querySelector('#position')?.textContent");
        browser.settle();
        browser
    }

    fn send(&mut self, method: &str, params: Value) -> Value {
        let mut command = json!({ "id": 1, "method": method, "params": params });
        self.session.iter().for_each(|session| command["sessionId"] = json!(session));
        _ = write!(self.process.stdin.as_mut().unwrap(), "{command}\0");
        loop {
            let mut bytes = Vec::new();
            self.answers.read_until(0, &mut bytes).unwrap();
            bytes.pop().expect("Chromium does not answer; install it, or name it in `CHROMIUM`");
            let mut message: Value = serde_json::from_slice(&bytes).unwrap();
            match message["method"].as_str() {
                None if message["error"].is_null() => return message["result"].take(),
                None => panic!("{method}: {message}"),
                Some("Runtime.exceptionThrown" | "Log.entryAdded") => self.problems.push(message),
                Some("Network.requestWillBeSent") => {
                    self.requests
                        .push(message["params"]["request"]["url"].as_str().unwrap().into());
                }
                Some(_) => {}
            }
        }
    }

    #[track_caller]
    pub fn evaluate(&mut self, script: &str) -> Value {
        let mut result =
            self.send("Runtime.evaluate", json!({ "expression": script, "returnByValue": true }));
        assert!(result["exceptionDetails"].is_null(), "{script}: {result}");
        result["result"]["value"].take()
    }

    fn wait_for(&mut self, condition: &str) {
        let started = Instant::now();
        while self.evaluate(&format!("Boolean({condition})")) != true {
            assert!(
                started.elapsed() < Duration::from_secs(120),
                "never {condition}: {:?}",
                self.problems
            );
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// Waits until the page has shown all that was asked for.
    fn settle(&mut self) {
        self.wait_for("!document.body.classList.contains('busy')");
    }

    /// The texts of the elements that match.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let script =
            format!("[...document.querySelectorAll({selector:?})].map((own) => own.textContent)");
        serde_json::from_value(self.evaluate(&script)).unwrap()
    }

    pub fn text(&mut self, selector: &str) -> String {
        self.texts(selector).concat()
    }

    /// Clicks with the mouse on the last element that matches and has this text in it.
    #[track_caller]
    pub fn click(&mut self, selector: &str, text: &str) {
        let middle = self.evaluate(&format!(
            "{{ const own = [...document.querySelectorAll({selector:?})].findLast((own) => own.textContent.includes({text:?}));
               own.scrollIntoView({{ block: 'nearest' }});
               const box = own.getBoundingClientRect();
               [box.x + box.width / 2, box.y + box.height / 2] }}"
        ));
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": middle[0], "y": middle[1], "button": "left", "clickCount": 1 });
            self.send("Input.dispatchMouseEvent", event);
        }
        self.settle();
    }

    pub fn type_into(&mut self, selector: &str, text: &str) {
        self.click(selector, "");
        self.evaluate("document.activeElement.select()");
        self.send("Input.insertText", json!({ "text": text }));
        self.settle();
    }

    /// Saves a picture in the folder that `SCREENSHOTS` names, if it is set.
    pub fn photograph(&mut self, name: &str) {
        if let Some(folder) = std::env::var_os("SCREENSHOTS") {
            let picture = self.send("Page.captureScreenshot", json!({}));
            let bytes = BASE64_STANDARD.decode(picture["data"].as_str().unwrap()).unwrap();
            std::fs::write(std::path::Path::new(&folder).join(format!("{name}.png")), bytes)
                .unwrap();
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // It ends when its pipe closes.
        drop(self.process.stdin.take());
        _ = self.process.wait();
    }
}
