// What the parts of the page share. A model's text only ever becomes a text node.
"use strict";

const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);

async function call(command, body = {}) {
  const request = { method: "POST", headers: { Authorization: `Bearer ${token}` }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${command}`, request).catch(() => {
    throw new Error("The program does not answer. It has probably ended.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const faint = (text) => html("span", { class: "faint" }, text);

const brief = (number) => (number === Number.MAX_VALUE ? "never" : String(Number(number.toPrecision(7))));
const count = (number) => number.toLocaleString("en");

// Actions run one after another, so that the panels always show one point of the run.
let queue = Promise.resolve();
let waiting = 0;

function act(action) {
  waiting += 1;
  document.body.classList.add("busy");
  queue = queue.then(async () => {
    const slow = setTimeout(() => (byId("pause").hidden = false), 400);
    try {
      await action();
    } catch (error) {
      notify("bad", error.message);
    }
    clearTimeout(slow);
    byId("pause").hidden = true;
    waiting -= 1;
    document.body.classList.toggle("busy", waiting > 0);
  });
}

function notify(kind, ...content) {
  const notice = byId("notice");
  notice.replaceChildren(...content.filter(Boolean));
  notice.className = kind;
  notice.hidden = content.length === 0;
}

// Appends one page of a list to `parent`, and a button for the next.
async function appendPage(parent, command, body, render, offset = 0) {
  const page = await call(command, { ...body, offset });
  parent.append(...page.items.map(render));
  const shown = offset + page.items.length;
  if (page.more) {
    const more = html("button", { class: "link" }, page.total ? `${count(page.total - shown)} more…` : "More…");
    const holder = html(parent.tagName === "UL" ? "li" : "div", {}, more);
    more.addEventListener("click", () => {
      holder.remove();
      act(() => appendPage(parent, command, body, render, shown));
    });
    parent.append(holder);
  }
  return shown;
}
